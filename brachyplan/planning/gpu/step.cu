// A descent's step, once the gradient is known. Its plain twin is Descent.step. Arrays are (plans, position_count).

// Adam's move of x = sqrt(time). A thread serves one time.
extern "C" __global__ void move_x(
    const float* times,
    const float* gradients,  // (part_count, size): the parts of the gradient by the times
    int part_count,
    int size,
    float step,
    float of_new_gradient,   // the newest values' shares in the running means
    float of_new_square,
    float* mean_gradient,
    float* mean_square,
    float* moved_x)
{
    const int place = blockIdx.x * blockDim.x + threadIdx.x;
    if (place >= size) return;
    const float x = sqrtf(times[place]);
    float gradient = 0;
    for (int part = 0; part < part_count; ++part) gradient += 2 * x * gradients[part * size + place];
    mean_gradient[place] += of_new_gradient * (gradient - mean_gradient[place]);
    mean_square[place] += of_new_square * (gradient * gradient - mean_square[place]);
    moved_x[place] = x - step * mean_gradient[place] / (sqrtf(mean_square[place]) + 1e-12f);
}

// The cap of dwell_limits.capped: `ratio` times the mean that the times have once they are cut to it.
// Each round cuts those that are over the last round's cap, which lowers it, until no more are over.
__device__ float cap_of(const float* times, int count, float ratio)
{
    float cap = LARGE, cut = -1;
    while (0 < ratio && ratio < count) {
        Totals own = {0, 0, 0};
        FOR_OWN(place, 0, count) {
            if (times[place] > cap) own.count += 1;
            else own.sum += times[place];
        }
        const Totals all = block_totals(own);
        if (!(cut < all.count && ratio * all.count < count)) break;
        cut = all.count;
        cap = ratio * all.sum / (count - ratio * cut);
    }
    return cap;
}

// Brings the moved plans onto their curve, under the cap and to a mean of 1, and averages them. A block serves one.
extern "C" __global__ void project_and_average(
    const float* moved_x,
    int plan_count,
    int position_count,
    const float* onto_curve,  // (plan_count, plan_count)
    float least_x,
    float max_ratio,
    float of_new_plan,
    float* times,
    float* averaged)
{
    const int plan = blockIdx.x;
    times += plan * position_count, averaged += plan * position_count;
    FOR_OWN(place, 0, position_count) {
        float x = 0;
        for (int other = 0; other < plan_count; ++other)
            x += onto_curve[plan * plan_count + other] * moved_x[other * position_count + place];
        x = fmaxf(x, least_x);
        times[place] = x * x;
    }
    const float cap = cap_of(times, position_count, max_ratio);
    float total = 0;
    FOR_OWN(place, 0, position_count) total += fminf(times[place], cap);
    const float mean = block_sum(total) / position_count;
    FOR_OWN(place, 0, position_count) {
        times[place] = fminf(times[place], cap) / mean;
        averaged[place] += of_new_plan * (times[place] - averaged[place]);
    }
}
