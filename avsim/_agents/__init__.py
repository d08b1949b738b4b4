"""The mesa model and its vehicles."""

import warnings

# mesa imports a progress bar that avsim does not use, and it complains in a plain notebook.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")
