"""Find the words and the lines with data in a text, passing over blank lines and comments at the speed of C.

The loops rely on the NUL that ends every bytes object.
"""

from smcp.formats._kernels.decimals cimport parse_number

cdef enum:
    WORD, SEPARATOR, COMMENT, LINE_FEED, END


cdef class Syntax:
    """Words lie between separators, and a comment runs from one of the marks to the end of its line."""

    cdef unsigned char kinds[256]

    def __cinit__(self, bytes separators not None, bytes marks not None):
        for characters, kind in (separators, SEPARATOR), (marks, COMMENT), (b"\n", LINE_FEED), (b"\0", END):
            for character in characters:
                self.kinds[character] = kind

    def find_line(self, bytes text not None, Py_ssize_t start, Py_ssize_t skipped=0):
        """The position of the first word from `start` on, once so many lines with data are skipped; or the end."""
        cdef const char* cursor = next_word(self.kinds, place(text, start))
        while skipped > 0 and cursor[0]:
            cursor = next_word(self.kinds, data_end(self.kinds, cursor))
            skipped -= 1
        return cursor - <const char*>text

    def count_lines(self, bytes text not None, Py_ssize_t start):
        """The number of lines with data from `start` on."""
        cdef const char* cursor = next_word(self.kinds, place(text, start))
        cdef Py_ssize_t count = 0
        while cursor[0]:
            cursor = next_word(self.kinds, data_end(self.kinds, cursor))
            count += 1
        return count

    def lines(self, bytes text not None, Py_ssize_t start, Py_ssize_t most):
        """The data of the next lines that have any, and the position after the last of it."""
        cdef const char* end = place(text, start)
        cdef const char* cursor
        cdef list found = []
        while len(found) < most:
            cursor = next_word(self.kinds, end)
            if not cursor[0]:
                break
            end = data_end(self.kinds, cursor)
            found.append(cursor[:end - cursor])
        return found, end - <const char*>text

    def words(self, bytes line not None, Py_ssize_t most):
        """The first words of a line."""
        cdef const char* cursor = after(self.kinds, line, SEPARATOR)
        cdef const char* end
        cdef list found = []
        while len(found) < most and kind_at(self.kinds, cursor) == WORD:
            end = after(self.kinds, cursor, WORD)
            found.append(cursor[:end - cursor])
            cursor = after(self.kinds, end, SEPARATOR)
        return found

    def count_words(self, bytes line not None):
        cdef const char* cursor = after(self.kinds, line, SEPARATOR)
        cdef Py_ssize_t count = 0
        while kind_at(self.kinds, cursor) == WORD:
            cursor = after(self.kinds, after(self.kinds, cursor, WORD), SEPARATOR)
            count += 1
        return count

    def scan_table(self, bytes text not None, Py_ssize_t start, double[:, ::1] columns not None, Py_ssize_t least):
        """Put the numbers of line k in `columns[:, k]`. A line has at least `least`, and leaves the rest as they are.

        Return the number of lines and the position after them. A line that does not fit stops the scan before it.
        """
        cdef const char* end = place(text, start)
        cdef const char* cursor
        cdef Py_ssize_t count = 0, found
        with nogil:
            while count < columns.shape[1]:
                cursor = next_word(self.kinds, end)
                found = 0
                while found < columns.shape[0] and kind_at(self.kinds, cursor) == WORD:
                    cursor = parse_number(cursor, &columns[found, count])
                    if cursor == NULL or kind_at(self.kinds, cursor) == WORD:
                        found = -1
                        break
                    cursor = after(self.kinds, cursor, SEPARATOR)
                    found += 1
                if found < max(least, 1) or kind_at(self.kinds, cursor) == WORD:
                    break
                end = cursor
                count += 1
        return count, end - <const char*>text


cdef const char* place(bytes text, Py_ssize_t position) except NULL:
    """A position beyond the text stands for its end."""
    if position < 0:
        raise IndexError("position before the text")
    return <const char*>text + min(position, len(text))


cdef inline int kind_at(const unsigned char* kinds, const char* text) noexcept nogil:
    return kinds[<unsigned char>text[0]]


cdef inline const char* after(const unsigned char* kinds, const char* text, int kind) noexcept nogil:
    while kind_at(kinds, text) == kind:
        text += 1
    return text


cdef inline const char* data_end(const unsigned char* kinds, const char* text) noexcept nogil:
    while kind_at(kinds, text) <= SEPARATOR:
        text += 1
    return text


cdef inline const char* next_word(const unsigned char* kinds, const char* text) noexcept nogil:
    while kind_at(kinds, text) != WORD and text[0]:
        if kind_at(kinds, text) == COMMENT:
            while kind_at(kinds, text) < LINE_FEED:
                text += 1
        else:
            text += 1
    return text
