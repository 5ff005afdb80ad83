// A small harness, so that the tests build with nothing but a compiler, for any processor.
#pragma once

#include <vector>

namespace pyrw::test {

struct Registration {
  Registration(const char* name, void (*body)());
};

void check(bool holds, const char* condition, const char* file, int line);

// Adds to a digest that is printed at the end. It must be the same for every target.
void record_bits(const std::vector<double>& values);

}  // namespace pyrw::test

#define TEST(name)                                                          \
  static void name();                                                       \
  static const ::pyrw::test::Registration registration_##name(#name, name); \
  static void name()

#define CHECK(...) ::pyrw::test::check(__VA_ARGS__, #__VA_ARGS__, __FILE__, __LINE__)
