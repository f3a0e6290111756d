/* The tests that run in one process, and so under valgrind too. */

void test_bad_input(void), test_solving(void), test_independence(void), test_checker(void);
void test_atoms(void), test_grid(void), test_single(void), test_preconditioner(void);
void test_held(void), test_relaxation(void), test_target_value(void);

int main(void) {
    test_bad_input();
    test_solving();
    test_independence();
    test_checker();
    test_atoms();
    test_grid();
    test_single();
    test_preconditioner();
    test_held();
    test_relaxation();
    test_target_value();
    return 0;
}
