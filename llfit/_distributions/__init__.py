"""The scipy face: llogis, expllogis and glo."""
