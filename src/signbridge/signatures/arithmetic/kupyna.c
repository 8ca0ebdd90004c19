/* The compression and the output transformation of Kupyna (DSTU 7564:2014). A state is 8 or 16 columns of a word. */
#include <stdbool.h>

#include "digests.h"
#include "kupyna_boxes.h"

enum { NARROW = KUPYNA_NARROW / 8, WIDE = KUPYNA_WIDE / 8 };

/* For each row and byte, what it adds to its column once substituted and mixed. */
static uint64_t tables[8][256];

/* In GF(2^8), modulo x^8 + x^4 + x^3 + x^2 + 1. */
static uint64_t times(unsigned byte, unsigned factor)
{
    unsigned product = 0;
    for (; factor; factor >>= 1) {
        product ^= byte * (factor & 1);
        byte = byte << 1 ^ 0x11d * (byte >> 7);
    }
    return product;
}

void kupyna_prepare(void)
{
    static const uint8_t mixing_row[8] = {1, 1, 5, 1, 8, 6, 7, 4};
    static bool prepared;
    if (prepared)
        return;
    for (int row = 0; row < 8; row++)
        for (int byte = 0; byte < 256; byte++)
            for (int target = 0; target < 8; target++)
                tables[row][byte] |= times(S_BOXES[row % 4][byte], mixing_row[(row + 8 - target) % 8]) << 8 * target;
    prepared = true;
}

/* Substitutes the bytes, shifts the rows and mixes the columns. */
SPECIALISED void mix(uint64_t *out, const uint64_t *in, int width)
{
    UNROLLED for (int column = 0; column < width; column++) {
        uint64_t word = 0;
        UNROLLED for (int row = 0; row < 8; row++) {
            int shift = row == 7 && width == WIDE ? 11 : row;
            word ^= tables[row][in[(column + width - shift) % width] >> 8 * row & 255];
        }
        out[column] = word;
    }
}

/* The standard's two permutations differ in their round constants, and in how those go in. */
typedef enum { BY_XOR, BY_ADDITION } Permutation;

SPECIALISED void permute(uint64_t *state, int width, Permutation which)
{
    uint64_t keyed[WIDE];
    for (uint64_t round = 0; round < (width == WIDE ? 14u : 10u); round++) {
        UNROLLED for (int column = 0; column < width; column++) {
            if (which == BY_XOR)
                keyed[column] = state[column] ^ (uint64_t)column << 4 ^ round;
            else
                keyed[column] = state[column] + (0x00f0f0f0f0f0f0f3 | ((uint64_t)(width - 1 - column) << 4 ^ round) << 56);
        }
        mix(state, keyed, width);
    }
}

SPECIALISED void absorb(uint8_t *state, int width, const uint8_t *blocks, size_t count)
{
    uint64_t chain[WIDE], p[WIDE], q[WIDE];
    load_words(chain, state, width);
    for (size_t i = 0; i < count; i++) {
        load_words(q, blocks + 8 * width * i, width);
        for (int column = 0; column < width; column++)
            p[column] = chain[column] ^ q[column];
        permute(p, width, BY_XOR);
        permute(q, width, BY_ADDITION);
        for (int column = 0; column < width; column++)
            chain[column] ^= p[column] ^ q[column];
    }
    store_words(state, chain, width);
}

SPECIALISED void finish(uint8_t *state, int width)
{
    uint64_t chain[WIDE], p[WIDE];
    load_words(chain, state, width);
    load_words(p, state, width);
    permute(p, width, BY_XOR);
    for (int column = 0; column < width; column++)
        chain[column] ^= p[column];
    store_words(state, chain, width);
}

void kupyna_absorb(uint8_t *state, size_t size, const uint8_t *blocks, size_t count)
{
    if (size == KUPYNA_WIDE)
        absorb(state, WIDE, blocks, count);
    else
        absorb(state, NARROW, blocks, count);
}

void kupyna_finish(uint8_t *state, size_t size)
{
    if (size == KUPYNA_WIDE)
        finish(state, WIDE);
    else
        finish(state, NARROW);
}
