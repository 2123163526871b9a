// The dose-rate kernel for CUDA. It reads the table of kernel.py, which explains the coordinates.
// kernels.py defines SCALE_MM, ANGLE_CELLS, NEARNESS_CELLS and ROW before this text.

// A thread serves one point for every dwell position, so neighbouring threads write neighbouring rates.
extern "C" __global__ void fill_dose_rates(
    const float* __restrict__ table,   // for each node, its value and the next node's
    const float* __restrict__ dwells,  // (dwell_count, 6): position and direction
    int dwell_count,
    float strength,
    const float* __restrict__ xyz_mm,  // (3, point_count)
    int point_count,
    float* __restrict__ rates)         // (dwell_count, point_count)
{
    const long long point = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (point >= point_count) return;
    const float px = xyz_mm[point], py = xyz_mm[point + point_count], pz = xyz_mm[point + 2LL * point_count];

    for (int dwell = 0; dwell < dwell_count; ++dwell) {
        const float* source = dwells + 6 * dwell;
        float x = px - source[0], y = py - source[1], z = pz - source[2];
        const float along = x * source[3] + y * source[4] + z * source[5];
        x -= along * source[3];
        y -= along * source[4];
        z -= along * source[5];
        const float m = fabsf(along) + sqrtf(x * x + y * y + z * z) + 1e-6f;
        const float nearness = SCALE_MM / (m + SCALE_MM);

        const float column = fmaxf(along / m + 1.0f, 0.0f) * (ANGLE_CELLS / 2);
        const float row = nearness * NEARNESS_CELLS;
        const float across = column - (int)column, down = row - (int)row;
        const float* outer = table + 2 * ((int)row * ROW + (int)column);
        const float* inner = outer + 2 * ROW;
        const float at_outer = outer[0] + across * (outer[1] - outer[0]);
        const float at_inner = inner[0] + across * (inner[1] - inner[0]);
        rates[(long long)dwell * point_count + point] =
            strength * nearness * nearness * (at_outer + down * (at_inner - at_outer));
    }
}
