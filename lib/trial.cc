// SPDX-License-Identifier: GPL-3.0-or-later
// CMake builds this to learn whether the compiler can build the kernels.
#include "kernels/vectors.h"

#include <unistd.h>

int main()
{
    float pairs[2 * lanes] = {};
    store_row(pairs, load_row(pairs) * load_row(pairs));
    return getpid() < 0;
}
