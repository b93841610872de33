"""Formulations other than set partitioning over ng-routes: compact models, edges and q-routes."""
