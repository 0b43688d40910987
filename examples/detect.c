/* A small R detector, to show how a program is put under test.
 *
 *     cc -O2 -o detect examples/detect.c -lm
 *     ecgbench verify normal --command "./detect {input} {fs} {output}"
 *
 * It reads one sample a line, in mV, and writes the sample index of each beat, counted from 0.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SLOPE_S 0.010
#define SEARCH_S 0.060
#define REFRACTORY_S 0.200
#define THRESHOLD 0.4 /* of the steepest slope in the record */

/* A gap, which is written as NaN, holds the last value. */
static double *read_samples(FILE *file, long *count)
{
    long room = 0;
    double *samples = NULL, value;
    for (*count = 0; fscanf(file, "%lf", &value) == 1; ++*count) {
        if (*count == room && !(samples = realloc(samples, (room += 65536) * sizeof *samples)))
            exit(EXIT_FAILURE);
        samples[*count] = !isnan(value) ? value : *count ? samples[*count - 1] : 0;
    }
    return samples;
}

static void write_beats(FILE *file, const double *x, long count, double fs)
{
    long lag = (long)ceil(SLOPE_S * fs), search = lround(SEARCH_S * fs);
    double steepest = 0;
    for (long i = lag; i < count; i++)
        steepest = fmax(steepest, fabs(x[i] - x[i - lag]));
    for (long i = lag; i < count; i++) {
        if (fabs(x[i] - x[i - lag]) <= THRESHOLD * steepest)
            continue;
        long peak = i;
        double level = x[i > search ? i - search : 0];
        for (long j = i; j < count && j <= i + search; j++)
            if (fabs(x[j] - level) > fabs(x[peak] - level))
                peak = j;
        fprintf(file, "%ld\n", peak);
        i = peak + lround(REFRACTORY_S * fs);
    }
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fprintf(stderr, "usage: detect INPUT FS OUTPUT\n");
        return EXIT_FAILURE;
    }
    FILE *input = fopen(argv[1], "r"), *output = fopen(argv[3], "w");
    if (!input || !output) {
        perror("detect");
        return EXIT_FAILURE;
    }
    long count;
    double *samples = read_samples(input, &count);
    write_beats(output, samples, count, atof(argv[2]));
    free(samples);
    return fclose(output) ? EXIT_FAILURE : EXIT_SUCCESS;
}
