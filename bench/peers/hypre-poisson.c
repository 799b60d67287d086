// -Δu = 1 on the unit square with u = 0 on its sides, by hypre: conjugate gradients round a PFMG V(1,1) cycle with
// red-black relaxation, to a relative residual of 1e-10.
//
//     hypre-poisson CELLS RUNS
//
// It prints the best time in seconds (assembly, set-up and solve), the value at the centre, the iterations, and the
// resident memory in kB before the first run and at its peak.
#include <HYPRE_struct_ls.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static long peak_memory(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

// Row by row, so that the driver's own arrays add nothing to the memory. Links to the sides are left out.
static void assemble(int cells, HYPRE_StructMatrix matrix, HYPRE_StructVector right, HYPRE_StructVector solution) {
  int n = cells - 1, entries[3] = {0, 1, 2};
  double *values = malloc(3 * n * sizeof(double));
  for (int j = 1; j <= n; j++) {
    int from[2] = {1, j}, to[2] = {n, j};
    for (int i = 0; i < n; i++) {
      values[3 * i] = 4;
      values[3 * i + 1] = i > 0 ? -1 : 0;
      values[3 * i + 2] = j > 1 ? -1 : 0;
    }
    HYPRE_StructMatrixSetBoxValues(matrix, from, to, 3, entries, values);
    for (int i = 0; i < n; i++) values[i] = 1.0 / cells / cells;
    HYPRE_StructVectorSetBoxValues(right, from, to, values);
  }
  free(values);
  HYPRE_StructVectorSetConstantValues(solution, 0);
  HYPRE_StructMatrixAssemble(matrix);
  HYPRE_StructVectorAssemble(right);
  HYPRE_StructVectorAssemble(solution);
}

static int solve(HYPRE_StructMatrix matrix, HYPRE_StructVector right, HYPRE_StructVector solution) {
  HYPRE_StructSolver solver, cycle;
  int iterations;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &cycle);
  HYPRE_StructPFMGSetMaxIter(cycle, 1);
  HYPRE_StructPFMGSetTol(cycle, 0);
  HYPRE_StructPFMGSetZeroGuess(cycle);
  HYPRE_StructPFMGSetRelaxType(cycle, 2);
  HYPRE_StructPFMGSetRAPType(cycle, 1);
  HYPRE_StructPFMGSetNumPreRelax(cycle, 1);
  HYPRE_StructPFMGSetNumPostRelax(cycle, 1);
  HYPRE_StructPFMGSetSkipRelax(cycle, 1);
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &solver);
  HYPRE_StructPCGSetTol(solver, 1e-10);
  HYPRE_StructPCGSetTwoNorm(solver, 1);
  HYPRE_StructPCGSetPrecond(solver, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle);
  HYPRE_StructPCGSetup(solver, matrix, right, solution);
  HYPRE_StructPCGSolve(solver, matrix, right, solution);
  HYPRE_StructPCGGetNumIterations(solver, &iterations);
  HYPRE_StructPCGDestroy(solver);
  HYPRE_StructPFMGDestroy(cycle);
  return iterations;
}

static double run(int cells, double *centre, int *iterations) {
  double started = MPI_Wtime();
  int first[2] = {1, 1}, last[2] = {cells - 1, cells - 1}, middle[2] = {cells / 2, cells / 2};
  int offsets[3][2] = {{0, 0}, {-1, 0}, {0, -1}};
  HYPRE_StructGrid grid;
  HYPRE_StructStencil stencil;
  HYPRE_StructMatrix matrix;
  HYPRE_StructVector right, solution;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
  HYPRE_StructGridSetExtents(grid, first, last);
  HYPRE_StructGridAssemble(grid);
  HYPRE_StructStencilCreate(2, 3, &stencil);
  for (int entry = 0; entry < 3; entry++) HYPRE_StructStencilSetElement(stencil, entry, offsets[entry]);
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, 1);
  HYPRE_StructMatrixInitialize(matrix);
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &right);
  HYPRE_StructVectorInitialize(right);
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &solution);
  HYPRE_StructVectorInitialize(solution);
  assemble(cells, matrix, right, solution);
  *iterations = solve(matrix, right, solution);
  HYPRE_StructVectorGetValues(solution, middle, centre);
  double seconds = MPI_Wtime() - started;
  HYPRE_StructVectorDestroy(solution);
  HYPRE_StructVectorDestroy(right);
  HYPRE_StructMatrixDestroy(matrix);
  HYPRE_StructStencilDestroy(stencil);
  HYPRE_StructGridDestroy(grid);
  return seconds;
}

int main(int count, char **arguments) {
  MPI_Init(&count, &arguments);
  HYPRE_Init();
  long before = peak_memory();
  int iterations;
  double centre, best = run(atoi(arguments[1]), &centre, &iterations);
  long peak = peak_memory();
  for (int turn = 1; turn < atoi(arguments[2]); turn++) {
    double seconds = run(atoi(arguments[1]), &centre, &iterations);
    if (seconds < best) best = seconds;
  }
  printf("%.6f %.17g %d %ld %ld\n", best, centre, iterations, before, peak);
  HYPRE_Finalize();
  MPI_Finalize();
}
