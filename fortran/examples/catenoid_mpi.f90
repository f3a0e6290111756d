! A soap film between two rings, by linear finite elements on a graded mesh of triangles. Each MPI rank has some of the
! circles of nodes, and tells the solver where they are.
!
!     mpirun -n 4 ./catenoid_mpi
program catenoid_mpi
  use mpi
  use varmet
  use varmet_mpi
  implicit none
  integer, parameter :: dp = kind(1d0), around = 64, circles = 40
  real(dp), parameter :: inner = 0.02_dp, waist = 0.015_dp, pi = acos(-1.0_dp)
  real(dp), allocatable :: nodes(:, :, :), u(:), g(:), areas(:), exact(:)
  real(dp) :: f, radius, angle, worst
  type(varmet_solver) :: solver
  integer :: rank, ranks, inward, outward, first, last, status, error, i, j

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  if (ranks > circles) stop "The exchange of circles needs one on every rank."
  inward = merge(rank - 1, MPI_PROC_NULL, rank > 0)
  outward = merge(rank + 1, MPI_PROC_NULL, rank < ranks - 1)
  first = circles * rank / ranks + 1
  last = circles * (rank + 1) / ranks

  ! This rank's circles, and one more on either side. Circles 0 and circles + 1 are the rings.
  allocate (nodes(2, around, first - 1:last + 1))
  do j = first - 1, last + 1
    radius = inner**(1 - j / (circles + 1.0_dp))
    do i = 1, around
      angle = 2 * pi * (i + j / 2.0_dp) / around
      nodes(:, i, j) = radius * [cos(angle), sin(angle)]
    end do
  end do
  exact = [((catenoid(sqrt(sum(nodes(:, i, j)**2))), i = 1, around), j = first, last)]
  u = 0 * exact
  allocate (g(size(u)), areas(size(u)))
  call film(u, f, g, areas)

  call solver%create(size(u), "auto")
  call varmet_use_mpi(solver, MPI_COMM_WORLD)
  call solver%set_points(reshape(nodes(:, :, first:last), [2, size(u)]), areas)
  call solver%set("gradient_tolerance", 1e-7_dp)
  do
    status = solver%step(u, f, g)
    if (status == VARMET_EVALUATE) then
      call film(u, f, g, areas)
    else if (status /= VARMET_NEW_ITERATE) then
      exit
    end if
  end do
  call MPI_Allreduce(maxval(abs(u - exact)), worst, 1, MPI_REAL8, MPI_MAX, MPI_COMM_WORLD, error)
  if (rank == 0) print "(a, /, a, es8.1)", solver%message(), "The largest distance from the catenoid is", worst
  call solver%destroy()
  call MPI_Finalize(error)
  if (status /= VARMET_CONVERGED .or. worst > 0.005_dp * catenoid(inner)) stop 1

contains

  real(dp) function catenoid(r)
    real(dp), intent(in) :: r
    catenoid = waist * log((1 + sqrt(1 - waist**2)) / (r + sqrt(r**2 - waist**2)))
  end function

  ! The area f of the film with the heights u, its gradient, and each node's share of the flat mesh.
  subroutine film(u, f, g, areas)
    real(dp), intent(in) :: u(around, first:last)
    real(dp), intent(out) :: f, g(around, first:last), areas(around, first:last)
    real(dp) :: w(around, first - 1:last + 1), own_f, p(2, 3), slopes(2, 3), slope(2), area, stretch
    integer :: corners(2, 3), i, j, k, half
    w(:, first - 1) = catenoid(inner)
    w(:, first:last) = u
    w(:, last + 1) = 0
    call MPI_Sendrecv(u(:, first), around, MPI_REAL8, inward, 0, w(:, last + 1), around, MPI_REAL8, outward, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
    call MPI_Sendrecv(u(:, last), around, MPI_REAL8, outward, 0, w(:, first - 1), around, MPI_REAL8, inward, 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, error)
    own_f = 0
    g = 0
    areas = 0
    do j = first - 1, last
      do half = 0, 1
        do i = 1, around
          corners = reshape([i, j + half, mod(i, around) + 1, j + half, mod(i - 1 + half, around) + 1, j + 1 - half], [2, 3])
          p = reshape([(nodes(:, corners(1, k), corners(2, k)), k = 1, 3)], [2, 3])
          ! The gradients of the three shape functions are the opposite edges, turned and over twice the area.
          slopes = cshift(p([2, 1], :), 1, 2) - cshift(p([2, 1], :), 2, 2)
          slopes(2, :) = -slopes(2, :)
          area = dot_product(p(1, :), slopes(1, :)) / 2
          slopes = slopes / (2 * area)
          slope = matmul(slopes, [(w(corners(1, k), corners(2, k)), k = 1, 3)])
          stretch = sqrt(1 + sum(slope**2))
          if (j >= first .or. rank == 0) own_f = own_f + abs(area) * stretch
          do k = 1, 3
            if (corners(2, k) < first .or. corners(2, k) > last) cycle
            associate (force => g(corners(1, k), corners(2, k)), share => areas(corners(1, k), corners(2, k)))
              force = force + abs(area) * dot_product(slope, slopes(:, k)) / stretch
              share = share + abs(area) / 3
            end associate
          end do
        end do
      end do
    end do
    ! Every rank passes the whole f.
    call MPI_Allreduce(own_f, f, 1, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD, error)
  end subroutine

end program
