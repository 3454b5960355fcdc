// The yardstick for the engine: overlap-save on FFTW's measured plans, and nothing else.
#include <complex.h>
#include <fftw3.h>
#include <string.h>

static fftwf_complex *block, *spectrum, *response;
static fftwf_plan forward, inverse;
static int size, overlap;

void prepare(int points, const fftwf_complex* taps, int length)
{
    size = points, overlap = length - 1;
    block = fftwf_alloc_complex(size), spectrum = fftwf_alloc_complex(size);
    response = fftwf_alloc_complex(size);
    forward = fftwf_plan_dft_1d(size, block, spectrum, FFTW_FORWARD, FFTW_MEASURE);
    inverse = fftwf_plan_dft_1d(size, spectrum, block, FFTW_BACKWARD, FFTW_MEASURE);
    for (int n = 0; n < size; ++n)
        block[n] = n < length ? taps[n] / size : 0;
    fftwf_execute_dft(forward, block, response);
}

// `x` starts with `overlap` past samples, and is followed by room for a whole block.
void filter(const fftwf_complex* x, fftwf_complex* y, int count)
{
    for (int first = 0, step = size - overlap; first < count; first += step) {
        memcpy(block, x + first, size * sizeof *x);
        fftwf_execute(forward);
        fftwf_complex* restrict product = spectrum;
        for (int n = 0; n < size; ++n)
            product[n] *= response[n];
        fftwf_execute(inverse);
        memcpy(y + first, block + overlap,
               (count - first < step ? count - first : step) * sizeof *y);
    }
}
