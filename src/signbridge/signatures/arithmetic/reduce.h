/* Brings a product back into its field. Both kinds of product share it, and each has its own way with the tail. */
#include "field.h"

/* Adds the tail times `count` words of `excess` to `count` + 1 words of `value`. */
typedef void AddTailTimes(const Field *field, uint64_t *value, const uint64_t *excess, int count);

/* x^m equals the tail. Folding the product's upper half down leaves under TAIL_BITS above m, so twice is enough. */
SPECIALISED void reduce(const Field *field, int words, Element *out, uint64_t *product, AddTailTimes add_tail_times)
{
    int top = words - 1, spare = field->m % 64; /* m is odd, so neither shift is by 64 */
    uint64_t excess[WORDS] = {0};
    UNROLLED for (int pass = 0; pass < 2; pass++) {
        int count = pass == 0 ? words : 1;
        UNROLLED for (int i = 0; i < count; i++)
            excess[i] = product[top + i] >> spare | product[top + i + 1] << (64 - spare);
        product[top] &= ((uint64_t)1 << spare) - 1;
        product[top + 1] = 0;
        add_tail_times(field, product, excess, count);
    }
    UNROLLED for (int i = 0; i < WORDS; i++)
        out->word[i] = i < words ? product[i] : 0;
}
