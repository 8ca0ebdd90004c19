/* The step function of GOST 34.311-95. A 256-bit value is four words, the lowest first. */
#include "digests.h"

/* For each byte of a 32-bit half: its two S-boxes, followed by the cipher's rotation. */
typedef struct {
    uint32_t of[4][256];
} Tables;

static uint32_t s_box(const uint8_t *dke, int box, int nibble)
{
    return (uint32_t)dke[8 * box + nibble / 2] >> (nibble % 2 ? 0 : 4) & 15;
}

static void build_tables(Tables *tables, const uint8_t *dke)
{
    for (int place = 0; place < 4; place++) {
        uint32_t low[16], high[16];
        for (int nibble = 0; nibble < 16; nibble++) {
            low[nibble] = s_box(dke, 2 * place, nibble) << 8 * place;
            high[nibble] = s_box(dke, 2 * place + 1, nibble) << (8 * place + 4);
        }
        for (int byte = 0; byte < 256; byte++) {
            uint32_t word = low[byte % 16] | high[byte / 16];
            tables->of[place][byte] = word << 11 | word >> 21;
        }
    }
}

/* The standard's A. */
SPECIALISED void turn(uint64_t y[4])
{
    uint64_t top = y[0] ^ y[1];
    y[0] = y[1], y[1] = y[2], y[2] = y[3], y[3] = top;
}

/* Exchanges the bits of `low` that lie `shift` above the mask with the bits of `high` under it. */
SPECIALISED void exchange(uint64_t *low, uint64_t *high, int shift, uint64_t mask)
{
    uint64_t difference = (*low >> shift ^ *high) & mask;
    *low ^= difference << shift;
    *high ^= difference;
}

/* The standard's P of u ^ v: key word k takes byte k of each of the four words. */
SPECIALISED void make_key(uint32_t key[8], const uint64_t u[4], const uint64_t v[4])
{
    uint64_t w[4] = {u[0] ^ v[0], u[1] ^ v[1], u[2] ^ v[2], u[3] ^ v[3]};
    exchange(&w[0], &w[1], 8, 0x00ff00ff00ff00ff);
    exchange(&w[2], &w[3], 8, 0x00ff00ff00ff00ff);
    exchange(&w[0], &w[2], 16, 0x0000ffff0000ffff);
    exchange(&w[1], &w[3], 16, 0x0000ffff0000ffff);
    UNROLLED for (int i = 0; i < 4; i++) {
        key[i] = (uint32_t)w[i];
        key[i + 4] = (uint32_t)(w[i] >> 32);
    }
}

SPECIALISED void make_keys(uint32_t keys[4][8], const uint64_t chain[4], const uint64_t block[4])
{
    static const uint64_t third[4] = {0xff00ff00ff00ff00, 0x00ff00ff00ff00ff, 0xff0000ff00ffff00, 0xff00ffff000000ff};
    uint64_t u[4] = {chain[0], chain[1], chain[2], chain[3]}, v[4] = {block[0], block[1], block[2], block[3]};
    UNROLLED for (int lane = 0; lane < 4; lane++) {
        if (lane == 2)
            UNROLLED for (int i = 0; i < 4; i++)
                u[i] ^= third[i];
        make_key(keys[lane], u, v);
        turn(u), turn(v), turn(v);
    }
}

SPECIALISED uint32_t substitute(const Tables *tables, uint32_t x)
{
    return tables->of[0][x & 255] ^ tables->of[1][x >> 8 & 255] ^ tables->of[2][x >> 16 & 255] ^ tables->of[3][x >> 24];
}

/* GOST 28147-89 of each word under its own key. They go in step, so that none waits on its table look-ups. */
SPECIALISED void encrypt(const Tables *tables, uint32_t keys[4][8], uint64_t out[4], const uint64_t in[4])
{
    uint32_t half[2][4];
    UNROLLED for (int lane = 0; lane < 4; lane++) {
        half[0][lane] = (uint32_t)in[lane];
        half[1][lane] = (uint32_t)(in[lane] >> 32);
    }
    UNROLLED for (int round = 0; round < 32; round++) {
        int word = round < 24 ? round % 8 : 31 - round;
        UNROLLED for (int lane = 0; lane < 4; lane++)
            half[1 - round % 2][lane] ^= substitute(tables, half[round % 2][lane] + keys[lane][word]);
    }
    UNROLLED for (int lane = 0; lane < 4; lane++)
        out[lane] = (uint64_t)half[0][lane] << 32 | half[1][lane];
}

/* What the next four rounds of the standard's psi will shift in. */
SPECIALISED uint64_t feedback(const uint64_t y[4])
{
    uint64_t fresh = y[0] ^ (y[0] >> 16 | y[1] << 48) ^ (y[0] >> 32 | y[1] << 32) ^ (y[0] >> 48 | y[1] << 16);
    fresh ^= y[3] ^ y[3] >> 48;
    fresh ^= fresh << 16;
    return fresh ^ fresh << 32;
}

SPECIALISED void shuffle(uint64_t y[4], int rounds)
{
    UNROLLED for (int i = 0; i < rounds / 4; i++) {
        uint64_t fresh = feedback(y);
        y[0] = y[1], y[1] = y[2], y[2] = y[3], y[3] = fresh;
    }
    for (int i = 0; i < rounds % 4; i++) {
        uint64_t fresh = feedback(y);
        UNROLLED for (int j = 0; j < 4; j++)
            y[j] = y[j] >> 16 | (j < 3 ? y[j + 1] : fresh) << 48;
    }
}

SPECIALISED void step(const Tables *tables, uint64_t chain[4], const uint64_t block[4])
{
    uint32_t keys[4][8];
    uint64_t y[4];
    make_keys(keys, chain, block);
    encrypt(tables, keys, y, chain);
    shuffle(y, 12);
    UNROLLED for (int i = 0; i < 4; i++)
        y[i] ^= block[i];
    shuffle(y, 1);
    UNROLLED for (int i = 0; i < 4; i++)
        chain[i] ^= y[i];
    shuffle(chain, 61);
}

SPECIALISED void add(uint64_t sum[4], const uint64_t block[4])
{
    uint64_t carry = 0;
    UNROLLED for (int i = 0; i < 4; i++) {
        uint64_t partial = sum[i] + block[i];
        sum[i] = partial + carry;
        carry = (partial < block[i]) | (sum[i] < partial);
    }
}

void gost_absorb(const uint8_t dke[GOST_DKE], uint8_t state[GOST_STATE], const uint8_t *blocks, size_t count)
{
    Tables tables;
    uint64_t chain[4], sum[4], block[4];
    build_tables(&tables, dke);
    load_words(chain, state, 4);
    load_words(sum, state + GOST_BLOCK, 4);
    for (size_t i = 0; i < count; i++) {
        load_words(block, blocks + GOST_BLOCK * i, 4);
        step(&tables, chain, block);
        add(sum, block);
    }
    store_words(state, chain, 4);
    store_words(state + GOST_BLOCK, sum, 4);
}
