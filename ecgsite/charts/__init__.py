"""Plotly figures as plain data, a module per topic; `static/js/charts.js` draws them."""
