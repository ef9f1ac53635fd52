"""What every engine does around its steps: keeping outputs, and forecasting the rest."""
