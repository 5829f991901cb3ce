/* Takes the place of METIS in the bundle. IPOPT and MUMPS link to these three names, and Loopworth's choice of
   ordering calls none of them. To return without an ordering would corrupt the solve, so a call ends the process. */

#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

static void refuse(const char *name) {
    fprintf(stderr, "Error: the solver called %s, but Loopworth's bundle has no METIS.\n", name);
    abort();
}

EXPORTED void metis_nodend_(void) { refuse(__func__); }
EXPORTED void metis_nodewnd_(void) { refuse(__func__); }
EXPORTED void METIS_PartGraphKway(void) { refuse(__func__); }
