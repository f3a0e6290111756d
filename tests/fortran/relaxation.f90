! create_relaxation, and the calls that go with it.
module relaxation
  use support
  implicit none
  private
  public :: test_relaxation

  real(dp), parameter :: bond = 1.4_dp

contains

  ! A wire of springs, whose period is the first lattice vector. Its volume is the length of that.
  subroutine wire(positions, cell, energy, forces, stress)
    real(dp), intent(in) :: positions(:, :), cell(3, 3)
    real(dp), intent(out) :: energy, forces(:, :), stress(3, 3)
    real(dp), dimension(3, size(positions, 2)) :: bonds, pulls
    real(dp) :: lengths(size(positions, 2))
    bonds = cshift(positions, 1, dim=2) - positions
    bonds(:, size(lengths)) = bonds(:, size(lengths)) + cell(:, 1)
    lengths = sqrt(sum(bonds**2, dim=1))
    energy = sum((lengths - bond)**2)
    pulls = bonds * spread(2 * (lengths - bond) / lengths, 1, 3)
    forces = pulls - cshift(pulls, -1, dim=2)
    stress = matmul(pulls, transpose(bonds)) / sqrt(sum(cell(:, 1)**2))
  end subroutine

  subroutine test_relaxation()
    type(varmet_solver) :: solver
    real(dp) :: start(3, 4), positions(3, 4), lattice(3, 3), cell(3, 3), energy, forces(3, 4), stress(3, 3), kept(3, 4)
    integer :: status, stat
    start = 0
    start(3, :) = [0.0_dp, 1.7_dp, 3.1_dp, 4.7_dp]
    lattice = 0
    lattice(3, 1) = 6.4_dp

    ! Under a tension of 0.2 each spring is 0.1 longer than at rest.
    call solver%create_relaxation([6, 6, 6, 6], angstrom=1.0_dp, cell=lattice)
    call solver%set("cell_freedom", "all")
    call solver%set("pressure", -0.2_dp)
    call solver%set("force_tolerance", 1e-8_dp)
    positions = start
    cell = lattice
    do
      status = solver%relax(positions, cell, energy, forces, stress)
      if (status == VARMET_EVALUATE) call wire(positions, cell, energy, forces, stress)
      if (status < 0 .or. status >= VARMET_CONVERGED) exit
    end do
    call expect(status, VARMET_CONVERGED, solver%message(), "enthalpy")
    call check(abs(cell(3, 1) - 6) < 1e-7_dp .and. abs(stress(3, 3) - 0.2_dp) < 1e-8_dp, "the wire bears its tension")
    kept = positions
    positions = 0
    cell = 0
    call check(solver%recall_relaxation(positions, cell, energy, forces, stress) == VARMET_CONVERGED, "it is recalled")
    call check(same_bits([positions], [kept]) .and. abs(cell(3, 1) - 6) < 1e-7_dp, "with its positions and cell")
    call check(solver%stop_relaxation(positions, cell, energy, forces, stress) == VARMET_STOPPED, "it stops")

    status = solver%relax(positions(:, :3), cell, energy, forces, stress, stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "positions is 3 by 3, but must be 3 by 4")
    status = solver%relax(positions, cell, energy, forces, stress(:, :2))
    call expect(status, VARMET_BAD_ARGUMENT, solver%message(), "stress is 3 by 2")
    call expect(solver%relax(positions, energy, forces), VARMET_BAD_ARGUMENT, solver%message(), "cell is missing")
    call solver%create_relaxation([6_i8, 200_i8], stat=stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "Atom 2")
    call solver%create_relaxation(4_i8, cell=lattice(:2, :), stat=stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "3 by 3")

    ! In a fixed cell, with two atoms frozen, each of the others ends halfway between them.
    call solver%create_relaxation(4, cell=lattice)
    call solver%freeze_atoms([.true., .true.], stat)
    call expect(stat, VARMET_BAD_ARGUMENT, solver%message(), "must be 3 by 4")
    call solver%freeze_atoms([.true., .false., .true., .false.])
    positions = start
    do
      status = solver%relax(positions, energy, forces)
      if (status == VARMET_EVALUATE) call wire(positions, lattice, energy, forces, stress)
      if (status < 0 .or. status >= VARMET_CONVERGED) exit
    end do
    call expect(status, VARMET_CONVERGED, solver%message(), "Converged")
    call check(all(abs(positions(3, :) - [0.0_dp, 1.55_dp, 3.1_dp, 4.75_dp]) < 1e-4_dp), "frozen atoms stay")
    call check(solver%stop_relaxation(positions, energy, forces) == VARMET_STOPPED, "it stops without a cell")
    call check(solver%recall_relaxation(positions, energy, forces) == VARMET_STOPPED, "and is recalled")
    call solver%destroy()
  end subroutine

end module
