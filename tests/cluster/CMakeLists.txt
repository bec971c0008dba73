cuspde_test(cluster_test SOURCES launch_test.cpp USES cuspde_cluster)
