"""What `import qcns` offers: xarray datasets in, and xarray datasets out."""
