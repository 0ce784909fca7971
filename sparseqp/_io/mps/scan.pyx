"""The loops that visit every byte or token of an MPS file. They know nothing of its sections."""

cimport numpy as cnp
from cpython.conversion cimport PyOS_string_to_double
from cpython.dict cimport PyDict_GetItemWithError
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp

from sparseqp._base.arrays cimport ANY, doubles, ints, new_doubles, new_ints

cnp.import_array()

cdef enum:
    # Up to these, the digits and the power of ten are both exact doubles, so one operation rounds correctly.
    EXACT_DIGITS = 15
    EXACT_POWER = 22
    # An exponent is not read past this, far beyond any double, so that it cannot overflow.
    HUGE_EXPONENT = 100000000

cdef double[EXACT_POWER + 1] POWERS_OF_TEN
for power in range(EXACT_POWER + 1):
    POWERS_OF_TEN[power] = float(f"1e{power}")


cdef struct Split:
    int tokens, records
    int* start
    int* stop
    int* first
    int* line


cdef struct Token:
    const char* text
    int length


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == 32 or 9 <= c <= 13


cdef inline bint is_digit(char c) noexcept nogil:
    return c'0' <= c <= c'9'


cdef inline int name_field(int column) noexcept nogil:
    """Which name field of the fixed layout holds this column, counted from 1; 0 for none."""
    return 1 if 5 <= column <= 12 else 2 if 15 <= column <= 22 else 3 if 40 <= column <= 47 else 0


cdef void split(const unsigned char* text, Py_ssize_t size, bint fixed, Split* out) noexcept nogil:
    """Counts tokens and records, and stores them too if `out` has arrays."""
    cdef Py_ssize_t at = 0, begin, counted, k
    cdef int line = 0, tokens = 0, records = 0, opening, column, field = 0, open_field
    cdef bint joining
    while at < size:
        line += 1
        opening, counted, column, open_field = tokens, at, 0, 0
        joining = fixed and text[at] == c' '
        if text[at] == c'*':
            while at < size and text[at] != c'\n':
                at += 1
        while at < size and text[at] != c'\n':
            if is_blank(text[at]):
                joining = joining and text[at] == c' '
                at += 1
                continue
            begin = at
            while at < size and not is_blank(text[at]):
                at += 1
            if joining:
                for k in range(counted, at):
                    column += text[k] & 0xC0 != 0x80  # characters, not the bytes of UTF-8
                    if k == begin:
                        field = name_field(column)
                counted = at
                if open_field and name_field(column) == open_field:
                    if out.stop:
                        out.stop[tokens - 1] = at
                    continue
                open_field = field
            if out.start:
                out.start[tokens], out.stop[tokens] = begin, at
            tokens += 1
        if tokens > opening:
            if out.first:
                out.first[records], out.line[records] = opening, line
            records += 1
        at += 1
    out.tokens, out.records = tokens, records


def tokenize(bytes text not None, bint fixed):
    cdef Split out = Split(0, 0, NULL, NULL, NULL, NULL)
    cdef int size = len(text)
    if size != len(text):
        raise OverflowError("the text is too long for 32-bit positions")
    split(text, size, fixed, &out)
    start, stop, first, line = new_ints(out.tokens), new_ints(out.tokens), new_ints(out.records), new_ints(out.records)
    out.start, out.stop, out.first, out.line = ints(start, ANY), ints(stop, ANY), ints(first, ANY), ints(line, ANY)
    split(text, size, fixed, &out)
    return start, stop, first, line


cdef inline Token token_at(bytes text, int start, int stop) except *:
    if not 0 <= start < stop <= len(text):
        raise IndexError("a token lies outside the text")
    return Token(<const char*>text + start, stop - start)


cdef inline bint spells(Token token, const char* capitals, Py_ssize_t length) noexcept nogil:
    cdef int k
    cdef char c
    if token.length != length:
        return False
    for k in range(token.length):
        c = token.text[k]
        if (c - 32 if c'a' <= c <= c'z' else c) != capitals[k]:
            return False
    return True


def match_words(bytes text not None, start, stop, tuple words not None):
    cdef Py_ssize_t count = len(start), i, k
    out = new_ints(count)
    cdef int* begin = ints(start, count)
    cdef int* end = ints(stop, count)
    cdef int* found = ints(out, count)
    cdef bytes word
    cdef Token token
    for i in range(count):
        token = token_at(text, begin[i], end[i])
        found[i] = -1
        for k in range(len(words)):
            word = words[k]
            if spells(token, word, len(word)):
                found[i] = k
                break
    return out


def match_names(bytes text not None, start, stop, dict names not None, bint add):
    cdef Py_ssize_t count = len(start), i
    out = new_ints(count)
    cdef int* begin = ints(start, count)
    cdef int* end = ints(stop, count)
    cdef int* found = ints(out, count)
    cdef Token token, previous = Token(NULL, 0)
    cdef PyObject* known
    for i in range(count):
        token = token_at(text, begin[i], end[i])
        if token.length == previous.length and memcmp(token.text, previous.text, token.length) == 0:
            found[i] = found[i - 1]
            continue
        previous = token
        name = PyUnicode_DecodeUTF8(token.text, token.length, NULL)
        known = PyDict_GetItemWithError(names, name)
        if known:
            found[i] = <object>known
        elif add:
            found[i] = len(names)
            names[name] = found[i]
        else:
            found[i] = -1
    return out


cdef double unsigned_number(Token token) except? -1:
    cdef const char* text = token.text
    cdef int at = 0, digits = 0, significant = 0, point = -1, mantissa_end, exponent_begin
    cdef long long mantissa = 0, exponent = 0
    cdef bint lettered, negative
    while at < token.length and (is_digit(text[at]) or (text[at] == c'.' and point < 0)):
        if text[at] == c'.':
            point = at
        else:
            digits += 1
            significant += significant > 0 or text[at] != c'0'
            if significant <= EXACT_DIGITS:
                mantissa = 10 * mantissa + (text[at] - c'0')
        at += 1
    if not digits:
        return INFINITY if spells(token, b"INF", 3) or spells(token, b"INFINITY", 8) else NAN
    mantissa_end = at
    if at < token.length:
        lettered = text[at] in b"eEdD"
        at += lettered
        negative = at < token.length and text[at] == c'-'
        at += at < token.length and text[at] in b"+-"
        exponent_begin = at
        while at < token.length and is_digit(text[at]):
            if exponent < HUGE_EXPONENT:
                exponent = 10 * exponent + (text[at] - c'0')
            at += 1
        # Fortran drops the letter to make room for a third digit: 1.5-100.
        if at < token.length or at == exponent_begin or not (lettered or (point >= 0 and at - exponent_begin == 3)):
            return NAN
        if negative:
            exponent = -exponent
    cdef long long scale = exponent - (mantissa_end - point - 1 if point >= 0 else 0)
    if significant <= EXACT_DIGITS and -EXACT_POWER <= scale <= EXACT_POWER:
        return mantissa * POWERS_OF_TEN[scale] if scale >= 0 else mantissa / POWERS_OF_TEN[-scale]
    cdef bytes plain = text[:mantissa_end] + b"e%d" % exponent
    return PyOS_string_to_double(plain, NULL, NULL)


def parse_numbers(bytes text not None, start, stop):
    cdef Py_ssize_t count = len(start), i
    out = new_doubles(count)
    cdef int* begin = ints(start, count)
    cdef int* end = ints(stop, count)
    cdef double* value = doubles(out, count)
    cdef Token token
    cdef bint has_sign
    for i in range(count):
        token = token_at(text, begin[i], end[i])
        has_sign = token.text[0] in b"+-"
        value[i] = unsigned_number(Token(token.text + has_sign, token.length - has_sign))
        if token.text[0] == c'-':
            value[i] = -value[i]
    return out
