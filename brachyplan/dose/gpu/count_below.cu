// NumPy's searchsorted for many rows at once. A thread serves one level in one row.
extern "C" __global__ void count_below(
    const float* __restrict__ rising,  // (row_count, point_count)
    int row_count,
    int point_count,
    const float* __restrict__ levels,
    int level_count,
    int* __restrict__ counts)          // (row_count, level_count)
{
    const int place = blockIdx.x * blockDim.x + threadIdx.x;
    if (place >= row_count * level_count) return;
    const float* row = rising + (long long)(place / level_count) * point_count;
    const float level = levels[place % level_count];
    int low = 0, high = point_count;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (row[middle] < level) low = middle + 1;
        else high = middle;
    }
    counts[place] = low;
}
