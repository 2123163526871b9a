// The gradient of the second level's figures. Their plain twins are in second_level/figures.py.
// Inputs are those of relative dwell times, and `mean_s` turns them into seconds or aims. So a figure that grows in
// proportion to its inputs has `mean_s` times its own gradient.

// A row of the table that terms.py makes. `size` is a dose or a count, as the kind needs.
struct Entry { float kind, is_of_doses, first, last, size, ramp; };

__device__ void add_volume_over(
    Entry entry, const float* doses, const float* volumes_cc, float mean_s, float weight, float* slopes)
{
    FOR_OWN(point, entry.first, entry.last) {
        const float off_centre = fabsf(doses[point] * mean_s - entry.size) / entry.ramp;
        slopes[point] += weight * fmaxf(1 - off_centre, 0.0f) * volumes_cc[point] / entry.ramp;
    }
}

// Inputs that tie for the last places share them, as the times at a cap do.
__device__ void add_mean_of_largest(Entry entry, const float* inputs, float weight, float* slopes)
{
    const float least = kth_largest(inputs, (int)entry.first, (int)entry.last, (unsigned)entry.size);
    Totals own = {0, 0, 0};
    FOR_OWN(place, entry.first, entry.last) own.sum += inputs[place] > least, own.count += inputs[place] == least;
    const Totals all = block_totals(own);
    const float of_a_tie = (entry.size - all.sum) / all.count;
    FOR_OWN(place, entry.first, entry.last)
        if (inputs[place] >= least) slopes[place] += weight / entry.size * (inputs[place] > least ? 1 : of_a_tie);
}

// `next` and `previous` give each position's neighbours, or the position itself where it has none.
__device__ void add_unevenness(
    Entry entry, const float* times, const int* next, const int* previous, float mean_s, float weight, float* slopes)
{
    float squares_s2 = 0;
    FOR_OWN(place, entry.first, entry.last) {
        const float difference_s = (times[place] - times[next[place]]) * mean_s;
        squares_s2 += difference_s * difference_s;
    }
    const float slope = weight * mean_s / (entry.size * sqrtf(block_sum(squares_s2) / entry.size + 1e-12f));
    FOR_OWN(place, entry.first, entry.last)
        slopes[place] += slope * ((times[place] - times[next[place]]) + (times[place] - times[previous[place]]));
}

// A block serves one plan.
extern "C" __global__ void weigh_figures(
    const float* doses,       // (plans, point_count)
    const float* volumes_cc,  // (point_count,)
    int point_count,
    const float* times,       // (plans, position_count)
    int position_count,
    const float* all_mean_s,  // (plans,)
    const float* table,       // an Entry for each figure
    const int* neighbours,    // (entry_count, 2, position_count)
    const float* weights,     // (plans, entry_count)
    int entry_count,
    float* by_dose,           // (plans, point_count)
    float* by_time,           // (plans, position_count)
    float* by_scale)          // (plans,)
{
    const long long plan = blockIdx.x;
    const float mean_s = all_mean_s[plan];
    doses += plan * point_count, by_dose += plan * point_count;
    times += plan * position_count, by_time += plan * position_count;
    FOR_OWN(point, 0, point_count) by_dose[point] = 0;
    FOR_OWN(position, 0, position_count) by_time[position] = 0;

    for (int row = 0; row < entry_count; ++row) {
        const Entry entry = ((const Entry*)table)[row];
        const float weight = weights[plan * entry_count + row] * mean_s;
        const float* inputs = entry.is_of_doses ? doses : times;
        float* slopes = entry.is_of_doses ? by_dose : by_time;
        const int* next = neighbours + 2 * row * position_count;
        switch ((int)entry.kind) {
            case VOLUME_OVER: add_volume_over(entry, inputs, volumes_cc, mean_s, weight, slopes); break;
            case MEAN_OF_LARGEST: add_mean_of_largest(entry, inputs, weight, slopes); break;
            case TOTAL: FOR_OWN(place, entry.first, entry.last) slopes[place] += weight; break;
            case UNEVENNESS: add_unevenness(entry, inputs, next, next + position_count, mean_s, weight, slopes); break;
        }
    }

    float growth = 0;  // with the logarithm of the plan's scale
    FOR_OWN(point, 0, point_count) growth += by_dose[point] * doses[point];
    FOR_OWN(position, 0, position_count) growth += by_time[position] * times[position];
    growth = block_sum(growth);
    if (threadIdx.x == 0) by_scale[plan] = growth;
}
