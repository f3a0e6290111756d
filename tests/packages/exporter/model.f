C     Minimizes (x - 3)**2.
      subroutine fit(x)
      use varmet
      type(varmet_solver) solver
      double precision x(1), f, g(1)
      integer status
      call solver%create(1, "auto")
   10 status = solver%step(x, f, g)
      if (status .eq. VARMET_EVALUATE) then
        f = (x(1) - 3)**2
        g = 2*(x - 3)
      end if
      if (status .eq. VARMET_EVALUATE .or.
     &    status .eq. VARMET_NEW_ITERATE) go to 10
      call solver%destroy()
      end
