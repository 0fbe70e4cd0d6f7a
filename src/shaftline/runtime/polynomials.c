/* Extremes, roots and areas of the polynomials of a course. polynomials.py calls these functions.

   The terms of `count` polynomials lie power by power: that of power k in piece i is terms[k * count + i]. Each
   polynomial's variable is the share of its piece, from 0 to 1. */
#include <math.h>
#include <stddef.h>

#include "runtime.h"

/* In search of turning points, the slope is looked at in this many even gaps of a piece. */
#define GAPS 8
/* The most points of an outline in one piece: its two ends, and a turning point in each gap. */
#define MOST_POINTS (GAPS + 2)
/* Even by bisection alone, this many steps find a root to the last bit. */
#define MOST_ITERATIONS 60
/* The accuracy to which a root is found, as a share of its piece. */
#define SHARE_TOLERANCE 1e-10

/* One polynomial, from its constant term up. */
typedef struct {
    double term[SL_TERMS];
} polynomial;

/* The polynomial of piece i. */
static polynomial piece(const double *terms, ptrdiff_t count, ptrdiff_t i) {
    polynomial p;
    for (int k = 0; k < SL_TERMS; k++) {
        p.term[k] = terms[k * count + i];
    }
    return p;
}

/* Evaluates a polynomial by Horner's scheme. */
static double value_at(const polynomial *p, double share) {
    double value = p->term[SL_DEGREE];
    for (int k = SL_DEGREE - 1; k >= 0; k--) {
        value = value * share + p->term[k];
    }
    return value;
}

/* The value at the share 1, summed in the order in which NumPy sums the terms. */
static double last_value(const polynomial *p) {
    double value = p->term[0];
    for (int k = 1; k < SL_TERMS; k++) {
        value += p->term[k];
    }
    return value;
}

/* The most that a polynomial can move from its first value. */
static double most_move(const polynomial *p) {
    double move = 0;
    for (int k = 1; k < SL_TERMS; k++) {
        move += fabs(p->term[k]);
    }
    return move;
}

/* The slope of a polynomial. */
static polynomial derivative(const polynomial *p) {
    polynomial slope = {{0}};
    for (int k = 1; k < SL_TERMS; k++) {
        slope.term[k - 1] = k * p->term[k];
    }
    return slope;
}

/* Finds a root between two shares, by Newton's method with bisection as a safeguard. */
static double root(const polynomial *p, double low, double high) {
    const polynomial slope = derivative(p);
    const double at_low = value_at(p, low);
    const double secant = at_low / (at_low - value_at(p, high));
    double share = low + (high - low) * (secant > 0 ? fmin(secant, 1) : 0);
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        const double before = share;
        const double value = value_at(p, share);
        if ((value > 0) == (at_low > 0)) {
            low = share;
        } else {
            high = share;
        }
        const double newton = value == 0 ? share : share - value / value_at(&slope, share);
        share = newton >= low && newton <= high ? newton : (low + high) / 2;
        if (!(fabs(share - before) > SHARE_TOLERANCE)) break;
    }
    return share;
}

/* Gives the points at which a polynomial begins, turns and ends, and returns their number. */
static int outline(const polynomial *p, double *shares, double *values) {
    const polynomial slope = derivative(p);
    int points = 1;
    shares[0] = 0;
    values[0] = p->term[0];
    /* Where the slope's constant term outweighs the others, it cannot change its sign. */
    if (fabs(slope.term[0]) < most_move(&slope)) {
        int was_rising = slope.term[0] > 0;
        for (int gap = 0; gap < GAPS; gap++) {
            const double end = (gap + 1.0) / GAPS;
            const int is_rising = value_at(&slope, end) > 0;
            if (is_rising != was_rising) {
                shares[points] = root(&slope, (double)gap / GAPS, end);
                values[points] = value_at(p, shares[points]);
                points++;
            }
            was_rising = is_rising;
        }
    }
    shares[points] = 1;
    values[points] = last_value(p);
    return points + 1;
}

/* Gives the outlines of all pieces in a row. Returns the number of their points, of which at most `room` are given. */
SL_EXPORT ptrdiff_t outlines(const double *terms, ptrdiff_t count, ptrdiff_t room, ptrdiff_t *pieces, double *shares,
                             double *values) {
    ptrdiff_t total = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const polynomial p = piece(terms, count, i);
        double own_shares[MOST_POINTS], own_values[MOST_POINTS];
        const int points = outline(&p, own_shares, own_values);
        for (int j = 0; j < points; j++, total++) {
            if (total >= room) continue;
            pieces[total] = i;
            shares[total] = own_shares[j];
            values[total] = own_values[j];
        }
    }
    return total;
}

/* Widens a range to hold a value. A value that is no number spoils the range for good. */
static void widen(double *range, double value) {
    if (value < range[0] || isnan(value)) range[0] = value;
    if (value > range[1] || isnan(value)) range[1] = value;
}

/* Gives the lowest and the highest value of all pieces. */
SL_EXPORT void extremes(const double *terms, ptrdiff_t count, double *range) {
    range[0] = INFINITY;
    range[1] = -INFINITY;
    for (ptrdiff_t i = 0; i < count; i++) {
        widen(range, terms[i]);
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        const polynomial p = piece(terms, count, i);
        const double move = most_move(&p);
        if (p.term[0] - move >= range[0] && p.term[0] + move <= range[1]) continue;
        double shares[MOST_POINTS], values[MOST_POINTS];
        const int points = outline(&p, shares, values);
        for (int j = 0; j < points; j++) {
            widen(range, values[j]);
        }
    }
}

/* Finds a root of each polynomial, between its two shares. */
SL_EXPORT void roots(const double *terms, ptrdiff_t count, const double *low, const double *high, double *shares) {
    for (ptrdiff_t i = 0; i < count; i++) {
        const polynomial p = piece(terms, count, i);
        shares[i] = root(&p, low[i], high[i]);
    }
}

/* Does the same for the first polynomial alone. */
SL_EXPORT double one_root(const double *terms, ptrdiff_t count, double low, double high) {
    const polynomial p = piece(terms, count, 0);
    return root(&p, low, high);
}

/* The mean magnitude of a polynomial. One that crosses zero is summed in parts, from its integral at each crossing. */
static double mean_magnitude(const polynomial *p) {
    polynomial mean; /* from the share 0 up to any other */
    for (int k = 0; k < SL_TERMS; k++) {
        mean.term[k] = p->term[k] / (k + 1);
    }
    double area = 0;
    double reached = 0;
    if (fabs(p->term[0]) < most_move(p)) {
        double shares[MOST_POINTS], values[MOST_POINTS];
        const int points = outline(p, shares, values);
        for (int j = 1; j < points; j++) {
            if (!(values[j - 1] * values[j] < 0)) continue;
            const double share = root(p, shares[j - 1], shares[j]);
            const double integral = share * value_at(&mean, share);
            area += fabs(integral - reached);
            reached = integral;
        }
    }
    return area + fabs(last_value(&mean) - reached);
}

/* Integrates the magnitude over all pieces. Piece i lasts from edges[i] to edges[i + 1]. */
SL_EXPORT double absolute_integral(const double *terms, ptrdiff_t count, const double *edges) {
    double sum = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const polynomial p = piece(terms, count, i);
        sum += mean_magnitude(&p) * (edges[i + 1] - edges[i]);
    }
    return sum;
}

/* Integrates the square over all pieces, by Gauss and Legendre's rule. That is exact, and has no terms that cancel.
   `rule` has its SL_TERMS shares, and then their weights. */
SL_EXPORT double square_integral(const double *terms, ptrdiff_t count, const double *edges, const double *rule) {
    double sum = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const polynomial p = piece(terms, count, i);
        double mean = 0;
        for (int j = 0; j < SL_TERMS; j++) {
            const double value = value_at(&p, rule[j]);
            mean += rule[SL_TERMS + j] * value * value;
        }
        sum += mean * (edges[i + 1] - edges[i]);
    }
    return sum;
}

/* Rewrites the polynomial of piece i for its part from `begin` to `end`, so that the share runs from 0 to 1 over that.
 */
SL_EXPORT void trim(double *terms, ptrdiff_t count, ptrdiff_t i, double begin, double end) {
    polynomial p = piece(terms, count, i);
    /* Horner's scheme, repeated, moves the origin to `begin`. The powers of the length then scale the share. */
    for (int lowest = 0; lowest < SL_DEGREE; lowest++) {
        for (int k = SL_DEGREE - 1; k >= lowest; k--) {
            p.term[k] += begin * p.term[k + 1];
        }
    }
    double scale = 1;
    for (int k = 0; k < SL_TERMS; k++) {
        terms[k * count + i] = p.term[k] * scale;
        scale *= end - begin;
    }
}

/* Does the same for every piece. */
SL_EXPORT void trim_all(double *terms, ptrdiff_t count, const double *begin, const double *end) {
    for (ptrdiff_t i = 0; i < count; i++) {
        trim(terms, count, i, begin[i], end[i]);
    }
}
