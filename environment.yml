# The book's environment, for conda and Binder. A test keeps it in step with pyproject.toml.
name: rrlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - av>=15
  - chardet>=7.4.3
  - cloudpickle>=3
  - edfio>=0.4.14
  - h5py>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyter-book=1.0.4.post1
  - jupyterlab>=4
  - matplotlib-base>=3.10
  - notebook>=7
  - numpy>=2
  - pandas>=2.2
  - papermill>=2.6
  - pooch>=1.8
  - pybtex>=0.25
  - pypdf>=5
  - python-calamine>=0.6.1
  - pywavelets>=1.6
  - requests>=2.31
  - scikit-learn>=1.5
  - scipy>=1.14
  - seaborn-base>=0.13.2
  - sphinx-book-theme=1.2.0
  - statsmodels>=0.14.2
  - tqdm>=4.66
  - wfdb>=4.3
  - pip
  - pip:
      # rrlib itself, and the pure-Python packages that we take from the package index
      - -e .[book]
