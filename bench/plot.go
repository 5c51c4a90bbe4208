package main

import (
	"cmp"
	"image"
	"image/color"
	imagedraw "image/draw"
	"image/png"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A figure is a line plot, in shades of grey.
type figure struct {
	file, title, xLabel, yLabel string
	x                           []float64
	lines                       []line // as models.All; one with no y is not drawn
}

type line struct {
	name string
	y    []float64
}

// styles gives each of models.All the same look in every figure.
var styles = []struct {
	glyph  draw.GlyphDrawer
	dashes []vg.Length
	width  vg.Length
	grey   uint8
}{
	{draw.SquareGlyph{}, []vg.Length{6, 3}, 1, 0},
	{draw.CrossGlyph{}, []vg.Length{1.5, 2.5}, 1, 0},
	{draw.TriangleGlyph{}, []vg.Length{7, 2, 1.5, 2}, 1, 0},
	{draw.PyramidGlyph{}, nil, 1, 0},
	{draw.RingGlyph{}, []vg.Length{3, 3}, 1, 0},
	{draw.CircleGlyph{}, nil, 2.4, 0},
	{draw.BoxGlyph{}, nil, 2, 150},
}

func (f figure) render(w io.Writer) error {
	p := plot.New()
	p.Title.Text = f.title
	p.X.Label.Text = f.xLabel
	p.Y.Label.Text = f.yLabel
	p.Title.Padding, p.X.Label.Padding, p.Y.Label.Padding = 8, 4, 4
	p.Legend.Top = true
	p.Legend.Left = true
	p.Legend.XOffs = 10
	p.Legend.ThumbnailWidth = 40
	p.Legend.Padding = 3
	p.Legend.YOffs = -8
	p.Legend.YPosition = draw.PosCenter
	for _, style := range []*draw.TextStyle{
		&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle,
	} {
		style.Font.Variant = "Sans"
		style.Font.Size = 11
	}
	p.Title.TextStyle.Font.Size = 13
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = color.Gray{Y: 205}
	p.Add(grid)

	// The legend is in the order of the lines' right ends.
	var order []int
	for i, l := range f.lines {
		if l.y != nil {
			order = append(order, i)
		}
	}
	last := len(f.x) - 1
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(f.lines[b].y[last], f.lines[a].y[last]) })
	for _, i := range order {
		points := make(plotter.XYs, len(f.x))
		for j := range points {
			points[j] = plotter.XY{X: f.x[j], Y: f.lines[i].y[j]}
		}
		path, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		style := styles[i]
		path.LineStyle = draw.LineStyle{Color: color.Gray{Y: style.grey}, Width: style.width, Dashes: style.dashes}
		marks.GlyphStyle = draw.GlyphStyle{Color: path.Color, Radius: 3.6, Shape: style.glyph}
		p.Add(path, marks)
		p.Legend.Add(f.lines[i].name, path, marks)
	}

	var xTicks, yTicks plot.ConstantTicks
	for _, x := range f.x {
		xTicks = append(xTicks, plot.Tick{Value: x, Label: whole(int64(x))})
	}
	step := tickStep(p.Y.Max)
	for y := int64(0); float64(y-step) < p.Y.Max; y += step {
		yTicks = append(yTicks, plot.Tick{Value: float64(y), Label: whole(y)})
	}
	p.X.Min = 0
	p.Y.Min = 0
	p.Y.Max = yTicks[len(yTicks)-1].Value
	p.X.Tick.Marker, p.Y.Tick.Marker = xTicks, yTicks

	canvas := vgimg.NewWith(vgimg.UseWH(520, 340), vgimg.UseDPI(120))
	p.Draw(draw.Crop(draw.New(canvas), 8, -12, 8, -8))
	grey := image.NewGray(canvas.Image().Bounds())
	imagedraw.Draw(grey, grey.Bounds(), canvas.Image(), image.Point{}, imagedraw.Src)
	return (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(w, grey)
}

// tickStep returns the least round step that reaches top in eight ticks.
func tickStep(top float64) int64 {
	for unit := int64(1); ; unit *= 10 {
		for _, step := range []int64{unit, 2 * unit, 5 * unit} {
			if float64(8*step) >= top {
				return step
			}
		}
	}
}
