/* Products in GF(2^m) with the carry-less multiplication that most x86-64 CPUs have. It is chosen at run time. */
#include "reduce.h"

#ifdef __x86_64__

#include <wmmintrin.h>

#define CARRYLESS __attribute__((target("pclmul")))

CARRYLESS SPECIALISED __m128i word_product(uint64_t a, uint64_t b)
{
    return _mm_clmulepi64_si128(_mm_cvtsi64_si128((long long)a), _mm_cvtsi64_si128((long long)b), 0);
}

CARRYLESS SPECIALISED void add_two_words(uint64_t *value, __m128i pair)
{
    value[0] ^= (uint64_t)_mm_cvtsi128_si64(pair);
    value[1] ^= (uint64_t)_mm_cvtsi128_si64(_mm_unpackhi_epi64(pair, pair));
}

CARRYLESS static inline void add_tail_times(const Field *field, uint64_t *value, const uint64_t *excess, int count)
{
    UNROLLED for (int i = 0; i < count; i++)
        add_two_words(value + i, word_product(excess[i], field->tail));
}

CARRYLESS SPECIALISED void multiply_sized(const Field *field, int words, Element *out, const Element *a, const Element *b)
{
    uint64_t product[2 * WORDS] = {0};
    UNROLLED for (int place = 0; place < 2 * words - 1; place++) {
        __m128i sum = _mm_setzero_si128();
        UNROLLED for (int i = 0; i < words; i++)
            if (i <= place && place - i < words)
                sum = _mm_xor_si128(sum, word_product(a->word[i], b->word[place - i]));
        add_two_words(product + place, sum);
    }
    reduce(field, words, out, product, add_tail_times);
}

CARRYLESS SPECIALISED void square_sized(const Field *field, int words, Element *out, const Element *a)
{
    uint64_t product[2 * WORDS] = {0};
    UNROLLED for (int i = 0; i < words; i++)
        add_two_words(product + 2 * i, word_product(a->word[i], a->word[i]));
    reduce(field, words, out, product, add_tail_times);
}

CARRYLESS static void multiply(const Field *field, Element *out, const Element *a, const Element *b)
{
    FOR_SIZE_OF(field, multiply_sized, out, a, b);
}

CARRYLESS static void square(const Field *field, Element *out, const Element *a)
{
    FOR_SIZE_OF(field, square_sized, out, a);
}

const Products *products_for_this_cpu(void)
{
    static const Products carryless = {multiply, square};
    return __builtin_cpu_supports("pclmul") ? &carryless : &PORTABLE_PRODUCTS;
}

#else

const Products *products_for_this_cpu(void)
{
    return &PORTABLE_PRODUCTS;
}

#endif
