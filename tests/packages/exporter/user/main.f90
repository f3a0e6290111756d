program user
  double precision :: x(1) = 0
  call fit(x)
  if (.not. abs(x(1) - 3) < 1e-5) error stop "no minimum"
end program
