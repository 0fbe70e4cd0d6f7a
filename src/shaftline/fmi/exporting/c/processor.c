/* The choice of machine code for the processor on which the FMU is loaded.

   A binary for x86-64 may hold the model and the runtime twice: for any such processor, and with AVX2 instructions. Both
   give the same bits, and lay out a simulation alike. Only such a binary is built with FMU_HAS_AVX2_COPY, so the sources
   alone need no more than C99. */
#include "fmu.h"

#ifdef FMU_HAS_AVX2_COPY
#include <cpuid.h>

/* The bits of the register XCR0 which say that the operating system saves the SSE and the AVX registers. */
#define SAVES_AVX_REGISTERS 6

SL_BEGIN_PRIVATE
const sl_model *avx2_shaftline_model(void);
int avx2_sl_run(sl_sim *sim, double stop, double slack, sl_recorder *recorder, double budget);
void avx2_sl_open_states(sl_sim *sim, double t, double *x);
SL_END_PRIVATE

/* Whether the processor has AVX2, and the operating system supports it. */
static int has_avx2(void) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_AVX)) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & SAVES_AVX_REGISTERS) != SAVES_AVX_REGISTERS) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}
#endif

/* The fastest code that this processor can run. */
fmu_code fmu_choose_code(void) {
#ifdef FMU_HAS_AVX2_COPY
    if (has_avx2()) return (fmu_code){avx2_shaftline_model(), avx2_sl_run, avx2_sl_open_states};
#endif
    return (fmu_code){shaftline_model(), sl_run, sl_open_states};
}
