"""Fields -> station values, errors, convergence and expectations."""
