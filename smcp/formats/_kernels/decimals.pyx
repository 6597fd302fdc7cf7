"""Decimal text to doubles and back: correctly rounded, and independent of the locale.

Both directions multiply a 64-bit integer by the leading 128 bits of a power of ten. That settles the rounding
unless the product is within two units of a tie, and those few numbers go to Python's exact conversion.
"""

from libc.math cimport NAN, floor, frexp, isfinite, isnan, signbit
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove, memset

cdef extern from "portable.h":
    uint64_t high_product(uint64_t a, uint64_t b) noexcept nogil
    int leading_zeros(uint64_t a) noexcept nogil

cdef enum:
    REACH = 345  # powers of ten from -REACH to REACH are tabulated
    EXACT_REACH = 22  # and these are doubles
    KEPT_DIGITS = 19  # as many as always fit in 64 bits

cdef struct Wide:  # the number (high + low / 2^64) 2^exponent
    uint64_t high
    uint64_t low
    int exponent

cdef Wide powers[2 * REACH + 1]
cdef double exact_powers[EXACT_REACH + 1]


cdef tabulate_powers():
    cdef object ten = 10, one = 1
    cdef int power, scale
    for power in range(-REACH, REACH + 1):
        scale = 0 if power >= 0 else 128 - 4 * power
        whole = ten ** <object>power if power >= 0 else (one << scale) // ten ** <object>(-power)
        leading = (whole << 128) >> whole.bit_length()
        powers[REACH + power] = Wide(leading >> 64, leading & ((one << 64) - 1), whole.bit_length() - 64 - scale)
        if 0 <= power <= EXACT_REACH:
            exact_powers[power] = whole


tabulate_powers()


cdef inline Wide times_power_of_ten(uint64_t integer, int power) noexcept nogil:
    """integer 10^power, with high >= 2^62, and too small by less than two units of low."""
    cdef Wide* factor = &powers[REACH + power]
    cdef int shift = leading_zeros(integer)
    cdef uint64_t carried
    cdef Wide product
    integer <<= shift
    carried = high_product(integer, factor.low)
    product.low = integer * factor.high + carried
    product.high = high_product(integer, factor.high) + (product.low < carried)
    product.exponent = factor.exponent + 64 - shift
    return product


cdef inline double nearest_double(uint64_t digits, int64_t power) noexcept nogil:
    """The double nearest to digits 10^power; NaN near a tie and outside the range of normal numbers."""
    if digits == 0:
        return 0.0
    if digits >> 53 == 0 and -EXACT_REACH <= power <= EXACT_REACH:
        return digits * exact_powers[power] if power >= 0 else digits / exact_powers[-power]
    if not -REACH <= power <= REACH:
        return NAN
    cdef Wide product = times_power_of_ten(digits, <int>power)
    cdef int dropped = 10 + <int>(product.high >> 63)
    cdef uint64_t half = <uint64_t>1 << (dropped - 1)
    cdef uint64_t remainder = product.high & (2 * half - 1)
    cdef int biased_exponent = product.exponent + dropped + 52 + 1023
    if (remainder == half and product.low == 0) or (remainder == half - 1 and ~product.low <= 1):
        return NAN
    if not 1 <= biased_exponent <= 2045:
        return NAN
    # The significand's leading bit adds one to the exponent field, and a carry out of it another.
    cdef uint64_t bits = (<uint64_t>(biased_exponent - 1) << 52) + (product.high >> dropped) + (remainder >= half)
    cdef double value
    memcpy(&value, &bits, sizeof(double))
    return value


cdef double convert_exactly(const char* start, const char* end) noexcept with gil:
    return float(start[:end - start].lower().replace(b"d", b"e"))


cdef inline bint is_digit(char character) noexcept nogil:
    return <unsigned char>(character - c'0') < 10


cdef inline const char* append_digits(const char* text, uint64_t* digits) noexcept nogil:
    cdef uint64_t total = digits[0]
    while is_digit(text[0]):
        total = 10 * total + <uint64_t>(text[0] - c'0')
        text += 1
    digits[0] = total
    return text


cdef inline const char* parse_exponent(const char* text, int64_t* exponent) noexcept nogil:
    """Read `e-5` or Fortran's `D-05`, if it is there."""
    cdef const char* cursor = text + 1
    exponent[0] = 0
    if text[0] not in b"eEdD":
        return text
    cursor += cursor[0] in b"+-"
    if not is_digit(cursor[0]):
        return text
    while is_digit(cursor[0]):
        exponent[0] = min(10 * exponent[0] + (cursor[0] - c'0'), <int64_t>1 << 50)
        cursor += 1
    if text[1] == c'-':
        exponent[0] = -exponent[0]
    return cursor


cdef double nearest_to_long(const char* start, const char* end, int64_t power) noexcept nogil:
    """`nearest_double` for many digits. If more than zeros must be cut off, the leading ones bracket the number."""
    cdef uint64_t digits = 0
    cdef int kept = 0
    cdef bint cut = False
    cdef Py_ssize_t k
    for k in range(end - start):
        if start[k] == c'.':
            continue
        if kept < KEPT_DIGITS:
            digits = 10 * digits + <uint64_t>(start[k] - c'0')
            kept += digits > 0
        else:
            power += 1
            cut |= start[k] != c'0'
    cdef double below = nearest_double(digits, power)
    return below if not cut or below == nearest_double(digits + 1, power) else NAN


cdef const char* parse_number(const char* text, double* value) noexcept nogil:
    """Read a finite number from NUL-terminated text. Return its end, or NULL if there is none."""
    cdef const char* start = text + (text[0] in b"+-")
    cdef uint64_t digits = 0
    cdef const char* point = append_digits(start, &digits)
    cdef const char* last = append_digits(point + 1, &digits) if point[0] == c'.' else point
    cdef int64_t decimals = max(last - point - 1, 0), count = (point - start) + decimals, exponent
    cdef double magnitude
    if count == 0:
        return NULL
    cdef const char* end = parse_exponent(last, &exponent)
    if count <= KEPT_DIGITS:
        magnitude = nearest_double(digits, exponent - decimals)
    else:
        magnitude = nearest_to_long(start, last, exponent - decimals)
    if isnan(magnitude):
        magnitude = convert_exactly(start, end)
    value[0] = -magnitude if text[0] == c'-' else magnitude
    return end if isfinite(magnitude) else NULL


cdef char* format_integer(char* text, unsigned long long value) noexcept nogil:
    """Write the digits and return their end."""
    cdef int count = 1, k
    cdef unsigned long long bound = 10
    while count < 20 and value >= bound:
        count += 1
        bound *= 10
    for k in range(count - 1, -1, -1):
        text[k] = c'0' + value % 10
        value //= 10
    return text + count


cdef uint64_t identifying_digits(double value, int* power) noexcept nogil:
    """At most 17 digits for which digits 10^power reads back as this positive value; 15 or 16 if those do."""
    cdef int exponent
    cdef uint64_t significand = <uint64_t>(frexp(value, &exponent) * 9007199254740992.0)
    cdef int last = <int>floor((exponent - 1) * 0.30102999566398120) - 17
    cdef Wide scaled = times_power_of_ten(significand, -last)
    cdef int shift = 53 - exponent - scaled.exponent
    # value / 10^last, rounded down, has 18 or 19 digits.
    cdef uint64_t fine = scaled.high >> shift
    cdef bint longer = fine >= 1000000000000000000ULL
    cdef uint64_t digits, unit = 10000 if longer else 1000
    cdef int spare
    for spare in range(3, 0, -1):
        digits = (fine + unit // 2) // unit
        power[0] = last + longer + spare
        if spare == 1 or nearest_double(digits, power[0]) == value:
            break
        unit //= 10
    return digits


cdef char* place_point(char* text, char* end, int power) noexcept nogil:
    """Turn the digits in [text, end) into the number digits 10^power, in fixed or scientific notation."""
    cdef int count = end - text, whole = count + power
    if power >= 0 and whole <= 16:
        memset(end, c'0', power)
        return end + power
    if 0 < whole <= 16:
        memmove(text + whole + 1, text + whole, -power)
        text[whole] = c'.'
        return end + 1
    if -4 < whole <= 0:
        memmove(text + 2 - whole, text, count)
        memcpy(text, b"0.000", 2 - whole)
        return end + 2 - whole
    end = place_point(text, end, 1 - count)
    end[0] = c'e'
    end[1] = c'+' if whole > 0 else c'-'
    return format_integer(end + 2, whole - 1 if whole > 0 else 1 - whole)


cdef char* format_number(char* text, double value) noexcept nogil:
    """Write a number that reads back as the same bits, and return its end."""
    cdef int power = 0
    cdef uint64_t digits
    if signbit(value):
        text[0] = c'-'
        text += 1
        value = -value
    if not isfinite(value):
        memcpy(text, <const char*>b"nan" if isnan(value) else <const char*>b"inf", 3)
        return text + 3
    if value < 1e15 and value == <double><int64_t>value:
        return format_integer(text, <int64_t>value)
    digits = identifying_digits(value, &power)
    while digits % 10 == 0:
        digits //= 10
        power += 1
    return place_point(text, format_integer(text, digits), power)
