// The kernels for given arrays. They need C++17, and nothing to link against.
#pragma once

#include "pyrw/arrays/ladder.hpp"
#include "pyrw/arrays/lindley.hpp"
#include "pyrw/arrays/passage.hpp"
#include "pyrw/arrays/replay.hpp"
