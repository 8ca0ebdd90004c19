/* The block functions of the two digests. Padding is in digests.py. */
#ifndef SIGNBRIDGE_DIGESTS_H
#define SIGNBRIDGE_DIGESTS_H

#include "words.h"

enum { GOST_DKE = 64, GOST_BLOCK = 32, GOST_STATE = 64, KUPYNA_NARROW = 64, KUPYNA_WIDE = 128 };

/* The state is the chaining value, then the sum of the blocks. */
void gost_absorb(const uint8_t dke[GOST_DKE], uint8_t state[GOST_STATE], const uint8_t *blocks, size_t count);

/* Call it before the other two, and from one thread at a time. */
void kupyna_prepare(void);

/* The state and each block have `size` bytes: KUPYNA_NARROW or KUPYNA_WIDE. */
void kupyna_absorb(uint8_t *state, size_t size, const uint8_t *blocks, size_t count);
void kupyna_finish(uint8_t *state, size_t size);

#endif
