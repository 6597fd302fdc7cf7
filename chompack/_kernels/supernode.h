/* What the numeric recursions need to know of one supernode. */
#ifndef CHOMPACK_SUPERNODE_H
#define CHOMPACK_SUPERNODE_H

#include "simd.h"

typedef struct {
    index_t n, a;                 /* the sizes of the supernode and of its separator */
    index_t column;               /* its first column */
    index_t entry;                /* where its columns start in packed storage */
    index_t panel, inverse, root; /* where [C; E], C^-1 and B start in their arrays */
    index_t front, parent_front;  /* where the two fronts start in the workspace */
    index_t parent_width;
    const index_t *separator; /* its rows in the whole matrix */
    const index_t *relative;  /* the same rows in the parent's front */
    char is_leaf, is_first_child;
    char shares_root; /* the next supernode is a sibling with the same separator, hence the same B */
} Supernode;

#endif
