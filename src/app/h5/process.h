/* Settings of the whole process that HDF5 needs. */
#pragma once

/* Call it at the start, before there are threads. */
void hdf5_prepare_process(void);
