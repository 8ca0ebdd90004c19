/* Products in GF(2^m), for any CPU. */
#include "reduce.h"

static inline void add_tail_times(const Field *field, uint64_t *value, const uint64_t *excess, int count)
{
    for (int t = 0; t < field->terms; t++) {
        int shift = field->term[t];
        UNROLLED for (int i = 0; i < count; i++) {
            value[i] ^= excess[i] << shift;
            value[i + 1] ^= excess[i] >> 1 >> (63 - shift);
        }
    }
}

/* The comb method: one nibble of every word of b at a time, from a table of a's sixteen multiples. */
SPECIALISED void multiply_sized(const Field *field, int words, Element *out, const Element *a, const Element *b)
{
    uint64_t multiples[16][WORDS + 1], product[2 * WORDS] = {0};
    UNROLLED for (int i = 0; i <= words; i++) {
        uint64_t word = i < words ? a->word[i] : 0, below = i ? a->word[i - 1] : 0;
        multiples[0][i] = 0;
        UNROLLED for (int nibble = 1; nibble < 16; nibble++) {
            int lowest = __builtin_ctz(nibble);
            multiples[nibble][i] = multiples[nibble & (nibble - 1)][i] ^ (word << lowest | below >> 1 >> (63 - lowest));
        }
    }
    for (int shift = 60; shift >= 0; shift -= 4) {
        UNROLLED for (int i = 2 * words - 1; i >= 0; i--)
            product[i] = product[i] << 4 | (i ? product[i - 1] >> 60 : 0);
        UNROLLED for (int j = 0; j < words; j++) {
            const uint64_t *multiple = multiples[b->word[j] >> shift & 15];
            UNROLLED for (int i = 0; i <= words; i++)
                product[i + j] ^= multiple[i];
        }
    }
    reduce(field, words, out, product, add_tail_times);
}

/* Squaring puts a zero between the bits. */
static inline uint64_t spread(uint64_t half)
{
    half = (half | half << 16) & 0x0000ffff0000ffff;
    half = (half | half << 8) & 0x00ff00ff00ff00ff;
    half = (half | half << 4) & 0x0f0f0f0f0f0f0f0f;
    half = (half | half << 2) & 0x3333333333333333;
    return (half | half << 1) & 0x5555555555555555;
}

SPECIALISED void square_sized(const Field *field, int words, Element *out, const Element *a)
{
    uint64_t product[2 * WORDS] = {0};
    UNROLLED for (int i = 0; i < words; i++) {
        product[2 * i] = spread(a->word[i] & 0xffffffff);
        product[2 * i + 1] = spread(a->word[i] >> 32);
    }
    reduce(field, words, out, product, add_tail_times);
}

static void multiply(const Field *field, Element *out, const Element *a, const Element *b)
{
    FOR_SIZE_OF(field, multiply_sized, out, a, b);
}

static void square(const Field *field, Element *out, const Element *a)
{
    FOR_SIZE_OF(field, square_sized, out, a);
}

const Products PORTABLE_PRODUCTS = {multiply, square};
