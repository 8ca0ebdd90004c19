/* Little-endian 64-bit words, whatever the machine's byte order and the buffer's alignment. */
#ifndef SIGNBRIDGE_WORDS_H
#define SIGNBRIDGE_WORDS_H

#include <stddef.h>
#include <stdint.h>

/* For a function that is quick only when its sizes are constants, so that its loops unroll. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")

static inline void load_words(uint64_t *words, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++, bytes += 8) {
        uint64_t word = 0;
        UNROLLED for (int place = 0; place < 8; place++)
            word |= (uint64_t)bytes[place] << 8 * place;
        words[i] = word;
    }
}

static inline void store_words(uint8_t *bytes, const uint64_t *words, size_t count)
{
    for (size_t i = 0; i < 8 * count; i++)
        bytes[i] = (uint8_t)(words[i / 8] >> 8 * (i % 8));
}

#endif
