// What the threads of a block work out together. All of them must call these functions, and all get the result.
// Floats are added in a fixed order and never by atomics, so that a seed repeats a run.

#define LARGE 3e38f
#define GROUPS 16

// A goal as in goals.goal_table: the hottest `share` of the points from `first` to `last`, and its dose in aims.
struct Goal { float first, last, share, dose; };

// Loops over this thread's own places. A place has the same owner in any range, so a thread needs no barrier to read
// what it wrote in another loop.
#define FOR_OWN(place, first, last) \
    for (int place = (int)(first) + (threadIdx.x - (int)(first)) % THREADS; place < (int)(last); place += THREADS)

struct Totals { float sum, count, most; };

__device__ Totals joined(const Totals* parts, int count, int stride)
{
    Totals all = {0, 0, -LARGE};
    for (int part = 0; part < count; ++part) {
        all.sum += parts[part * stride].sum;
        all.count += parts[part * stride].count;
        all.most = fmaxf(all.most, parts[part * stride].most);
    }
    return all;
}

// The sum of the threads' sums, that of their counts, and the largest of their largest.
__device__ Totals block_totals(Totals own)
{
    __shared__ Totals of_threads[THREADS];
    __shared__ Totals of_groups[GROUPS];
    of_threads[threadIdx.x] = own;
    __syncthreads();
    if (threadIdx.x < GROUPS) {
        const Totals of_group = joined(of_threads + threadIdx.x, THREADS / GROUPS, GROUPS);
        of_groups[threadIdx.x] = of_group;
    }
    __syncthreads();
    return joined(of_groups, GROUPS, 1);
}

__device__ float block_sum(float own)
{
    return block_totals({own, 0, 0}).sum;
}

// The k-th largest of the values from `first` to `last`, counted from 1. None may be negative.
// Such floats are ordered as their bits are, so it is found byte by byte, with a thread for each value of the byte.
__device__ float kth_largest(const float* values, int first, int last, unsigned k)
{
    static_assert(THREADS == 256, "a thread for each value of a byte");
    __shared__ unsigned counts[THREADS];
    __shared__ unsigned found_byte;
    __shared__ unsigned found_above;
    unsigned bits = 0, known = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        counts[threadIdx.x] = 0;
        __syncthreads();
        FOR_OWN(place, first, last) {
            const unsigned own = __float_as_uint(values[place]);
            if ((own & known) == bits) atomicAdd(counts + (own >> shift & 255), 1u);
        }
        __syncthreads();
        if (counts[threadIdx.x]) {
            unsigned above = 0;
            for (unsigned byte = 255; byte > threadIdx.x; --byte) above += counts[byte];
            if (above < k && k <= above + counts[threadIdx.x]) found_byte = threadIdx.x, found_above = above;
        }
        __syncthreads();
        bits |= found_byte << shift;
        known |= 255u << shift;
        k -= found_above;
    }
    return __uint_as_float(bits);
}
