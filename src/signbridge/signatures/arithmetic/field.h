/* GF(2^m) in a polynomial basis. Nothing here runs in constant time, because verifying handles no secret. */
#ifndef SIGNBRIDGE_FIELD_H
#define SIGNBRIDGE_FIELD_H

#include <stdbool.h>

#include "words.h"

/* Room for m = 431. The polynomial is x^m and a tail of a few low terms. */
enum { WORDS = 7, TAIL_TERMS = 4, TAIL_BITS = 32 };

/* A bit for each term. The words beyond a field's own are zero. */
typedef struct {
    uint64_t word[WORDS];
} Element;

typedef struct Field Field;

/* `out` may be one of the factors. */
typedef struct {
    void (*multiply)(const Field *, Element *out, const Element *a, const Element *b);
    void (*square)(const Field *, Element *out, const Element *a);
} Products;

extern const Products PORTABLE_PRODUCTS;
const Products *products_for_this_cpu(void);

struct Field {
    int m, words;
    uint64_t tail;
    int terms, term[TAIL_TERMS]; /* the tail again, as exponents */
    Products products;
};

/* The x of a point, as x / z. At infinity z is zero. */
typedef struct {
    Element x, z;
} Fraction;

int bit_length(const Element *a);
/* False if the polynomial is not of a shape that the standard's curves have. */
bool field_init(Field *field, const Element *polynomial, const Products *products);
Element field_inverse(const Field *field, const Element *a);
Element field_half_trace(const Field *field, const Element *a);
/* Given the x of a point P, gives those of kP and of (k + 1)P. */
void field_ladder(const Field *field, const Element *b, const Element *k, const Element *x, Fraction out[2]);

/* Expands a SPECIALISED call once for each size that field_init allows. */
#define FOR_SIZE_OF(field, function, ...)                     \
    ((field)->words == 3   ? function(field, 3, __VA_ARGS__)  \
     : (field)->words == 4 ? function(field, 4, __VA_ARGS__)  \
     : (field)->words == 5 ? function(field, 5, __VA_ARGS__)  \
     : (field)->words == 6 ? function(field, 6, __VA_ARGS__)  \
                           : function(field, 7, __VA_ARGS__))

#endif
