"""Scan and print the numbers and the `matrix block i j value` lines of SDPA and solution files.

A scanner stops at the first thing that it cannot take and says where; the caller works out what is wrong there.
The scanners rely on the NUL that ends every bytes object.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs
from libc.stdint cimport int32_t

from smcp.formats._kernels.decimals cimport NUMBER_WIDTH, format_integer, format_number, parse_number

SEPARATORS = b" \t\v\f,;{}()[]"
COMMENT_MARKS = b'*"#%'

cdef enum:
    WORD, SEPARATOR, COMMENT, LABEL, LINE_END

cdef enum:
    INDEX_BOUND = 2147483647
    ENTRY_WIDTH = 4 * 11 + NUMBER_WIDTH + 1

cdef unsigned char kinds[256]
for characters, kind in (SEPARATORS, SEPARATOR), (COMMENT_MARKS, COMMENT), (b"=", LABEL), (b"\n\0", LINE_END):
    for character in characters:
        kinds[character] = kind


cdef inline int kind_at(const char* text) noexcept nogil:
    return kinds[<unsigned char>text[0]]


cdef inline const char* skip_separators(const char* text) noexcept nogil:
    while kind_at(text) == SEPARATOR:
        text += 1
    return text


cdef inline const char* line_end(const char* text) noexcept nogil:
    while kind_at(text) != LINE_END:
        text += 1
    return text


cdef inline const char* parse_field(const char* text, double* value) noexcept nogil:
    """Read a word that is a number and nothing more. Return its end, or NULL."""
    text = parse_number(text, value)
    return text if text != NULL and kind_at(text) != WORD else NULL


cdef inline const char* parse_size(const char* text, double* value) noexcept nogil:
    """As `parse_field`. sdpa-python writes 2S for a semidefinite block, and 3L for a diagonal one, which is -3."""
    text = parse_number(text, value)
    if text == NULL:
        return NULL
    if text[0] == c'L':
        value[0] = -fabs(value[0])
    if text[0] in b"SL":
        text += 1
    return text if kind_at(text) != WORD else NULL


cdef inline const char* parse_index(const char* text, Py_ssize_t* index) noexcept nogil:
    """As `parse_field`, for a whole number that is not negative, however it is spelt."""
    cdef const char* cursor = text
    cdef size_t total = 0
    cdef double value
    while c'0' <= cursor[0] <= c'9':
        total = 10 * total + <size_t>(cursor[0] - c'0')
        cursor += 1
    if 0 < cursor - text < 10 and kind_at(cursor) == SEPARATOR:
        index[0] = total
        return cursor
    cursor = parse_field(text, &value)
    if cursor == NULL or not 0 <= value <= <double>INDEX_BOUND:
        return NULL
    index[0] = <Py_ssize_t>value
    return cursor if index[0] == value else NULL


cdef inline const char* parse_complex(const char* text, double* value) noexcept nogil:
    """As `parse_field`, for a, bj or a+bj. MATLAB's i may stand for the j."""
    text, value[1] = parse_number(text, value), 0
    if text == NULL or kind_at(text) != WORD:
        return text
    if text[0] == c'+' or text[0] == c'-':
        text = parse_number(text, value + 1)
    else:
        value[0], value[1] = 0, value[0]
    return text + 1 if text != NULL and text[0] in b"ijIJ" and kind_at(text + 1) != WORD else NULL


cdef inline const char* parse_entry(const char* text, Py_ssize_t* indices, double* value, int parts) noexcept nogil:
    """Read four indices, a value of one or two parts and perhaps a comment. Return the end of the line, or NULL."""
    cdef int k
    for k in range(4):
        text = parse_index(text, &indices[k])
        if text == NULL:
            return NULL
        text = skip_separators(text)
    text = parse_field(text, value) if parts == 1 else parse_complex(text, value)
    if text == NULL:
        return NULL
    text = skip_separators(text)
    return line_end(text) if kind_at(text) == COMMENT or kind_at(text) == LINE_END else NULL


cdef const char* pointer_into(bytes text, Py_ssize_t position) except NULL:
    if not 0 <= position <= len(text):
        raise IndexError("position outside the text")
    return <const char*>text + position


def count_lines(bytes text not None, Py_ssize_t start, Py_ssize_t end):
    """One more than the number of line feeds in text[start:end]."""
    cdef const char* characters = pointer_into(text, start)
    cdef Py_ssize_t size = pointer_into(text, end) - characters, count = 1, stretch, k
    cdef unsigned char found  # narrow, so that the loop vectorises well
    with nogil:
        for stretch in range((size + 127) // 128):
            found = 0
            for k in range(128 * stretch, min(128 * stretch + 128, size)):
                found += characters[k] == c'\n'
            count += found
    return count


def scan_numbers(bytes text not None, Py_ssize_t start, double[::1] values not None, bint typed=False):
    """Fill `values`, passing over line ends, comments and `= labels`. Return the count and where the scan stopped.

    If they are `typed`, they may be block sizes with a letter.
    """
    cdef const char* first = text
    cdef const char* cursor = pointer_into(text, start)
    cdef const char* end
    cdef Py_ssize_t count = 0
    cdef bint within_line = False
    with nogil:
        while count < values.shape[0]:
            cursor = skip_separators(cursor)
            if cursor[0] == 0 or (within_line and cursor[0] == c'*' and cursor[1] == c'*'):
                break  # a row of asterisks among numbers is Fortran's overflow, not a comment
            if kind_at(cursor) == WORD:
                end = parse_size(cursor, &values[count]) if typed else parse_field(cursor, &values[count])
                if end == NULL:
                    break
                cursor, within_line = end, True
                count += 1
            else:
                cursor, within_line = line_end(cursor), False
                cursor += cursor[0] != 0
    return count, cursor - first


def scan_entries(
    bytes text not None, Py_ssize_t start, Py_ssize_t until, Py_ssize_t line, layout, Py_ssize_t lowest,
    Py_ssize_t highest, entries
):
    """Fill `entries` from the whole lines in text[start:until], the first of which has the number `line`.

    Matrix numbers run from `lowest` to `highest`. Return the count, and where the scan stopped: at `until`,
    or at the first word of a line that is no valid entry or finds no room.
    """
    cdef const Py_ssize_t[::1] sizes = layout.sizes, starts = layout.starts
    cdef int32_t[::1] matrix = entries.matrix, row = entries.row, col = entries.col, lines = entries.line
    cdef double[::1] values = entries.value.view(float)
    cdef int parts = entries.value.itemsize // sizeof(double)
    cdef const char* first = text
    cdef const char* cursor = pointer_into(text, start)
    cdef const char* end
    cdef Py_ssize_t indices[4]
    cdef Py_ssize_t count = 0, block, low, high
    with nogil:
        while cursor - first < until:
            cursor = skip_separators(cursor)
            if kind_at(cursor) == COMMENT or kind_at(cursor) == LINE_END:
                end = line_end(cursor)
            else:
                end = parse_entry(cursor, indices, &values[parts * count], parts) if count < lines.shape[0] else NULL
                if end == NULL or not (lowest <= indices[0] <= highest and 1 <= indices[1] <= sizes.shape[0]):
                    break
                block, low, high = indices[1] - 1, min(indices[2], indices[3]), max(indices[2], indices[3])
                if low < 1 or high > max(sizes[block], -sizes[block]) or (sizes[block] < 0 and low != high):
                    break
                if parts == 2 and indices[2] < indices[3]:  # the lower triangle is kept
                    values[2 * count + 1] *= -1
                matrix[count], lines[count] = indices[0], line
                row[count], col[count] = starts[block] + high - 1, starts[block] + low - 1
                count += 1
            cursor = end
            if cursor[0] == 0:
                break
            cursor += 1
            line += 1
    return count, cursor - first


cdef inline char* format_entry(
    char* text, Py_ssize_t matrix, Py_ssize_t block, Py_ssize_t i, Py_ssize_t j, double value
) noexcept nogil:
    """Write one line, counting blocks, rows and columns from one."""
    cdef Py_ssize_t[4] indices = [matrix, block + 1, i + 1, j + 1]
    cdef int k
    for k in range(4):
        text = format_integer(text, <unsigned int>indices[k])
        text[0] = c' '
        text += 1
    text = format_number(text, value)
    text[0] = c'\n'
    return text + 1


def print_numbers(const double[::1] values not None):
    """The values on one line."""
    cdef bytes room = PyBytes_FromStringAndSize(NULL, (NUMBER_WIDTH + 1) * values.shape[0])
    cdef char* first = room
    cdef char* cursor = first
    cdef Py_ssize_t k
    with nogil:
        for k in range(values.shape[0]):
            if k:
                cursor[0] = c' '
                cursor += 1
            cursor = format_number(cursor, values[k])
    return first[:cursor - first] + b"\n"


def print_entries(const Py_ssize_t[:, ::1] indices not None, numbers not None):
    """A line for each value. The rows of `indices` are the matrix numbers, blocks, i and j, all from zero.

    An imaginary part of zero is left out: QICS takes only real numbers in a diagonal block.
    """
    cdef const double[::1] values = numbers.view(float)
    cdef int parts = 2 if numbers.dtype.kind == "c" else 1
    if indices.shape[0] != 4 or parts * indices.shape[1] != values.shape[0]:
        raise ValueError("each value needs four indices")
    cdef bytes room = PyBytes_FromStringAndSize(NULL, ENTRY_WIDTH * values.shape[0])
    cdef char* first = room
    cdef char* cursor = first
    cdef Py_ssize_t k
    with nogil:
        for k in range(indices.shape[1]):
            cursor = format_entry(cursor, indices[0, k], indices[1, k], indices[2, k], indices[3, k], values[parts * k])
            if parts == 2 and values[2 * k + 1] != 0:
                (cursor - 1)[0] = c'-' if values[2 * k + 1] < 0 else c'+'
                cursor = format_number(cursor, fabs(values[2 * k + 1]))
                cursor[0], cursor[1] = c'j', c'\n'
                cursor += 2
    return first[:cursor - first]


def print_dense_rows(Py_ssize_t matrix, Py_ssize_t block, Py_ssize_t top, const double[:, ::1] rows not None):
    """A line for each nonzero in the upper triangle of a block, given its rows from `top` on."""
    cdef bytes room = PyBytes_FromStringAndSize(NULL, ENTRY_WIDTH * rows.shape[0] * rows.shape[1])
    cdef char* first = room
    cdef char* cursor = first
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(rows.shape[0]):
            for j in range(max(top + i, 0), rows.shape[1]):
                if rows[i, j] != 0:
                    cursor = format_entry(cursor, matrix, block, top + i, j, rows[i, j])
    return first[:cursor - first]
