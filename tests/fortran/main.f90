! With an argument, this makes a mistake without stat=, which must stop it.
program main
  use varmet
  use arguments
  use atoms
  use features
  use grids
  use held
  use relaxation
  use single
  use target_value
  implicit none
  type(varmet_solver) :: solver

  if (command_argument_count() > 0) then
    call solver%create(2, "auto")
    call solver%set("memory", 0)
  else
    call test_arguments()
    call test_features()
    call test_atoms()
    call test_grids()
    call test_single()
    call test_held()
    call test_relaxation()
    call test_target_value()
  end if
end program
