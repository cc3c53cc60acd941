// Each public header opens with this, and ends with restore_macros.hpp. So it has no include guard.
// <windows.h> defines these names as macros.
#pragma push_macro("min")
#pragma push_macro("max")
#pragma push_macro("near")
#pragma push_macro("far")
#undef min
#undef max
#undef near
#undef far
