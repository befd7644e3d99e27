"""Each chapter's exercises. The one called "02-name" is defined in the module ch02_*."""
