repo:
  namespace: nearpair
  api: v2.0
