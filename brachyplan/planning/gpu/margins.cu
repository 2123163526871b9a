// LCI and LSI as GOMEA sees them. The plain twin is evolution/objectives.py, and the method that of its compiled one.

// How many of a goal's points reach `level`, as the sum, and how many are on its ramp, as the count.
__device__ Totals ramped_count(const float* doses, Goal goal, float level, float ramp)
{
    const float slope = 1 / (2 * ramp * level);
    Totals own = {0, 0, 0};
    FOR_OWN(point, goal.first, goal.last) {
        const float height = (doses[point] - level) * slope + 0.5f, clipped = fminf(fmaxf(height, 0.0f), 1.0f);
        own.sum += clipped;
        own.count += clipped == height;
    }
    return block_totals(own);
}

// The dose that the goal's share of its points reach, by Newton's method within a bracket, starting at `level`.
__device__ float ramped_quantile(const float* doses, Goal goal, float level, float ramp)
{
    const float count = goal.last - goal.first, wanted = fminf(fmaxf(goal.share * count, 0.5f), count - 0.5f);
    float low = 0, high = LARGE;
    for (int step = 0; step < MOST_NEWTON_STEPS; ++step) {
        const Totals reached = ramped_count(doses, goal, level, ramp);
        if (reached.sum > wanted) low = level;
        else high = level;
        const float newton = reached.count > 0 ? level * (1 + 2 * ramp * (reached.sum - wanted) / reached.count) : 0;
        if (fabsf(newton - level) < 0.1f * ramp * level) return newton;
        if (fmaxf(low, level / NEWTON_STRIDE) < newton && newton < fminf(high, level * NEWTON_STRIDE)) level = newton;
        else level = high == LARGE ? low * NEWTON_STRIDE : fmaxf((low + high) / 2, high / NEWTON_STRIDE);
    }
    return level;
}

// A block serves one plan. If it `is_change`, `doses` holds changes, to which the parent's doses are added first.
extern "C" __global__ void fill_margins(
    float* doses,                   // (plans, point_count)
    int point_count,
    int is_change,
    const int* parents,             // (plans,): rows of the next two
    const float* parent_doses,
    const float* parent_quantiles,
    const float* table,             // a Goal for each coverage goal, then for each sparing goal
    int targets,
    int sparing_count,
    float ramp,
    float softness,
    float* quantiles,               // (plans, sparing_count)
    float* margins_pct)             // (plans, 2)
{
    const long long plan = blockIdx.x, parent = is_change ? parents[plan] : 0;
    const Goal* goals = (const Goal*)table;
    doses += plan * point_count, quantiles += plan * sparing_count;
    if (is_change) FOR_OWN(point, 0, point_count) doses[point] += parent_doses[parent * point_count + point];

    float least_covered = LARGE, least_spared = LARGE;
    for (int place = 0; place < targets; ++place) {
        const Goal goal = goals[place];
        const float covered = ramped_count(doses, goal, goal.dose, ramp).sum / (goal.last - goal.first);
        least_covered = fminf(least_covered, covered - goal.share);
    }
    for (int place = 0; place < sparing_count; ++place) {
        const Goal goal = goals[targets + place];
        const float guess = is_change ? parent_quantiles[parent * sparing_count + place] : goal.dose;
        const float quantile = ramped_quantile(doses, goal, guess, ramp);
        least_spared = fminf(least_spared, goal.dose - quantile);
        if (threadIdx.x == 0) quantiles[place] = quantile;
    }
    if (threadIdx.x > 0) return;
    float total = 0;
    for (int place = 0; place < sparing_count; ++place)
        total += expf((least_spared - (goals[targets + place].dose - quantiles[place])) / softness);
    margins_pct[2 * plan] = 100 * least_covered;
    margins_pct[2 * plan + 1] = 100 * (least_spared - softness * logf(total));
}

// Copies evaluated plans into the population. A block serves one.
extern "C" __global__ void keep_plans(
    const int* moves,  // (plans to keep, 2): from which row of the new ones, to which of the population
    const float* new_doses,
    const float* new_quantiles,
    int point_count,
    int sparing_count,
    float* doses,
    float* quantiles)
{
    const long long from = moves[2 * blockIdx.x], to = moves[2 * blockIdx.x + 1];
    FOR_OWN(point, 0, point_count) doses[to * point_count + point] = new_doses[from * point_count + point];
    FOR_OWN(goal, 0, sparing_count) quantiles[to * sparing_count + goal] = new_quantiles[from * sparing_count + goal];
}
