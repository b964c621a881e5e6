# A message may have no fields.
