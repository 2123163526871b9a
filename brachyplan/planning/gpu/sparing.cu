// The gradient of the Sparing term by each point's dose. Its plain twin is gradient/loss.py.

// A goal's dose, and the triangle around it: the points within `reach`, whose weights add up to `total`.
struct Quantile { float dose, reach, total; };

// A block serves one goal of one plan.
extern "C" __global__ void find_quantiles(
    const float* doses,   // (plans, point_count)
    int point_count,
    const float* table,   // a Goal for each goal
    int goal_count,
    const float* shares,  // (plans, goal_count)
    float width,
    float* quantiles)     // a Quantile for each plan and goal
{
    const Goal goal = ((const Goal*)table)[blockIdx.x % goal_count];
    doses += (long long)(blockIdx.x / goal_count) * point_count;
    const float count = goal.last - goal.first, rank = fminf(fmaxf(shares[blockIdx.x] * count + 0.5f, 1.0f), count);
    const int k = (int)rank;
    const float upper = kth_largest(doses, (int)goal.first, (int)goal.last, k);

    Totals colder = {0, 0, -LARGE};
    FOR_OWN(point, goal.first, goal.last)
        if (doses[point] < upper) colder.count += 1, colder.most = fmaxf(colder.most, doses[point]);
    colder = block_totals(colder);
    const float lower = colder.count > 0 && count - colder.count == k ? colder.most : upper;
    const float dose = upper + (rank - k) * (lower - upper);
    const float reach = fmaxf(width * dose, 2 * fminf(upper - dose, dose - lower));

    float total = 0;
    FOR_OWN(point, goal.first, goal.last) total += fmaxf(reach - fabsf(doses[point] - dose), 0.0f);
    total = block_sum(total);
    if (threadIdx.x == 0) ((Quantile*)quantiles)[blockIdx.x] = {dose, reach, total};
}

__device__ void softmax(float* values, int count)
{
    float largest = -LARGE, total = 0;
    for (int place = 0; place < count; ++place) largest = fmaxf(largest, values[place]);
    for (int place = 0; place < count; ++place) total += values[place] = expf(values[place] - largest);
    for (int place = 0; place < count; ++place) values[place] /= total;
}

// How one plan's loss changes with each goal's dose. The coverage goals, `targets` of them, come first.
__device__ void fill_slopes(
    const Quantile* quantiles, const float* limits, int goal_count, int targets, float softness, float by_scale,
    float* slopes)
{
    for (int goal = 0; goal < targets; ++goal) slopes[goal] = -logf(quantiles[goal].dose / limits[goal]) / softness;
    softmax(slopes, targets);
    float covered = 0;
    for (int goal = 0; goal < targets; ++goal) covered += slopes[goal] * quantiles[goal].dose / limits[goal];
    for (int goal = targets; goal < goal_count; ++goal)
        slopes[goal] = (quantiles[goal].dose / covered - limits[goal]) / softness;
    softmax(slopes + targets, goal_count - targets);
    for (int goal = targets; goal < goal_count; ++goal) {
        slopes[goal] /= covered;
        by_scale += slopes[goal] * quantiles[goal].dose;
    }
    for (int goal = 0; goal < targets; ++goal) slopes[goal] *= -by_scale / covered / limits[goal];
}

// A block serves one plan.
extern "C" __global__ void weigh_points(
    const float* doses,          // (plans, point_count)
    int point_count,
    const float* table,
    int goal_count,
    int targets,
    const float* all_quantiles,  // from find_quantiles
    const float* limits,         // (plans, goal_count)
    float softness,
    const float* by_scale,       // (plans,)
    float* slopes,               // (plans, goal_count), to work in
    float* by_dose)              // (plans, point_count)
{
    const long long plan = blockIdx.x;
    const Quantile* quantiles = (const Quantile*)all_quantiles + plan * goal_count;
    doses += plan * point_count, by_dose += plan * point_count, slopes += plan * goal_count;
    if (threadIdx.x == 0)
        fill_slopes(quantiles, limits + plan * goal_count, goal_count, targets, softness, by_scale[plan], slopes);
    __syncthreads();

    FOR_OWN(point, 0, point_count) by_dose[point] = 0;
    for (int place = 0; place < goal_count; ++place) {
        const Goal goal = ((const Goal*)table)[place];
        const Quantile near = quantiles[place];
        const float slope = slopes[place] / near.total;
        FOR_OWN(point, goal.first, goal.last)
            by_dose[point] += slope * fmaxf(near.reach - fabsf(doses[point] - near.dose), 0.0f);
    }
}
