include(CMakeFindDependencyMacro)
find_dependency(varmet)
include("${CMAKE_CURRENT_LIST_DIR}/model.cmake")
