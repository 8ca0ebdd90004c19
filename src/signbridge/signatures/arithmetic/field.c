/* What is built from a field's products: the inverse, the half-trace and Montgomery's ladder. */
#include "field.h"

static int bit(const Element *a, int place)
{
    return a->word[place / 64] >> place % 64 & 1;
}

int bit_length(const Element *a)
{
    for (int i = WORDS - 1; i >= 0; i--)
        if (a->word[i])
            return 64 * (i + 1) - __builtin_clzll(a->word[i]);
    return 0;
}

bool field_init(Field *field, const Element *polynomial, const Products *products)
{
    int m = bit_length(polynomial) - 1;
    if (m < 128 || m % 2 == 0)
        return false;
    *field = (Field){.m = m, .words = m / 64 + 1, .tail = polynomial->word[0], .products = *products};
    Element tail = *polynomial;
    tail.word[m / 64] ^= (uint64_t)1 << m % 64;
    if (bit_length(&tail) > TAIL_BITS || __builtin_popcountll(field->tail) > TAIL_TERMS)
        return false;
    for (int place = 0; place < TAIL_BITS; place++)
        if (bit(&tail, place))
            field->term[field->terms++] = place;
    return true;
}

static void multiply(const Field *field, Element *out, const Element *a, const Element *b)
{
    field->products.multiply(field, out, a, b);
}

static void square(const Field *field, Element *out, const Element *a)
{
    field->products.square(field, out, a);
}

static void add(Element *out, const Element *a, const Element *b)
{
    UNROLLED for (int i = 0; i < WORDS; i++)
        out->word[i] = a->word[i] ^ b->word[i];
}

/* By Itoh and Tsujii: the inverse is a^(2^m - 2), and `power` is a^(2^ones - 1) as `ones` climbs to m - 1. */
Element field_inverse(const Field *field, const Element *a)
{
    Element power = *a;
    int goal = field->m - 1;
    for (int place = 30 - __builtin_clz(goal), ones = 1; place >= 0; ones = goal >> place--) {
        Element shifted = power;
        for (int i = 0; i < ones; i++)
            square(field, &shifted, &shifted);
        multiply(field, &power, &power, &shifted);
        if (goal >> place & 1) {
            square(field, &power, &power);
            multiply(field, &power, &power, a);
        }
    }
    square(field, &power, &power);
    return power;
}

Element field_half_trace(const Field *field, const Element *a)
{
    Element z = *a;
    for (int i = 0; i < field->m / 2; i++) {
        square(field, &z, &z);
        square(field, &z, &z);
        add(&z, &z, a);
    }
    return z;
}

/* In López and Dahab's coordinates. The two points differ by the one whose x is given, so their sum needs no y. */
static void add_point(const Field *field, Fraction *sum, const Fraction *other, const Element *x)
{
    Element left, right;
    multiply(field, &left, &other->x, &sum->z);
    multiply(field, &right, &sum->x, &other->z);
    add(&sum->z, &left, &right);
    multiply(field, &left, &left, &right);
    square(field, &sum->z, &sum->z);
    multiply(field, &right, x, &sum->z);
    add(&sum->x, &left, &right);
}

static void double_point(const Field *field, Fraction *point, const Element *b)
{
    Element xx, zz;
    square(field, &zz, &point->z);
    square(field, &xx, &point->x);
    multiply(field, &point->z, &xx, &zz);
    square(field, &zz, &zz);
    square(field, &xx, &xx);
    multiply(field, &zz, &zz, b);
    add(&point->x, &xx, &zz);
}

void field_ladder(const Field *field, const Element *b, const Element *k, const Element *x, Fraction out[2])
{
    out[0] = (Fraction){.x = {{1}}, .z = {{0}}};
    out[1] = (Fraction){.x = *x, .z = {{1}}};
    for (int place = bit_length(k) - 1; place >= 0; place--) {
        int doubled = bit(k, place);
        add_point(field, &out[1 - doubled], &out[doubled], x);
        double_point(field, &out[doubled], b);
    }
}
