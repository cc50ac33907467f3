/* Tells a file's format from its first bytes. */
#include <string.h>
#include <sys/stat.h>

#include "pattern/grid.h"
#include "pattern/number.h"
#include "pattern/scanner.h"

#define HEAD_BYTES 512
#define MAGIC(bytes) bytes, sizeof(bytes) - 1

#define TO_PNG "convert it to PNG, as with Pillow's Image.open(file).save(\"pattern.png\")"
#define TO_NPY "load the array and save it with numpy.save"

static const struct signature {
	size_t offset;
	const char *magic;
	size_t length;
	const struct grid_format *format;
	const char *refused, *mend;
} signatures[] = {
	{ 0, MAGIC("\x89PNG"), &grid_png },
	{ 0, MAGIC("\x93NUMPY"), &grid_npy },
	{ 0, MAGIC("\xff\xd8\xff"), NULL, "JPEG", TO_PNG },
	{ 0, MAGIC("II*\0"), NULL, "TIFF", TO_PNG },
	{ 0, MAGIC("MM\0*"), NULL, "TIFF", TO_PNG },
	{ 0, MAGIC("II+\0"), NULL, "TIFF", TO_PNG },
	{ 0, MAGIC("MM\0+"), NULL, "TIFF", TO_PNG },
	{ 0, MAGIC("BM"), NULL, "BMP", TO_PNG },
	{ 0, MAGIC("GIF8"), NULL, "GIF", TO_PNG },
	{ 8, MAGIC("WEBP"), NULL, "WebP", TO_PNG },
	{ 0, MAGIC("MATLAB "), NULL, "MAT",
	  "in MATLAB, save the array with writematrix(A, \"pattern.csv\")" },
	{ 0, MAGIC("\x89HDF"), NULL, "HDF5", "with h5py, " TO_NPY },
	{ 0, MAGIC("PK\3\4"), NULL, "ZIP (also .xlsx, .ods and .npz)",
	  "save a spreadsheet as CSV; from an .npz, " TO_NPY },
	{ 0, MAGIC("\xd0\xcf\x11\xe0"), NULL, "Excel .xls", "save the sheet as CSV" },
	{ 0, MAGIC("\x1f\x8b\x08"), NULL, "gzip", "unpack it with gunzip" },
};

/* These tell a signature in letters from a title such as "BM 3 sweep". */
static bool has_control_bytes(const uint8_t *head, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (head[i] < '\t' || (head[i] > '\r' && head[i] < 0x1a))
			return true;
	return false;
}

/* A heading such as "[nm]" or "P2 P3" begins a table, not JSON or PGM, so two tokens decide. */
static int detect_text(FILE *file, const struct grid_format **format, struct error *err)
{
	struct scanner scanner;
	double value;

	scanner_init(&scanner, file);

	int first = scanner_advance(&scanner);
	bool netpbm = first == TOKEN_WORD && scanner.line == 1 && scanner.column == 1 &&
		      scanner.text[0] == 'P' && is_digit(scanner.text[1]) && !scanner.text[2];
	char variant = scanner.text[1];
	int second = scanner_advance(&scanner);

	*format = &grid_csv;
	if (first == '{')
		*format = &grid_generator;
	if (first == '[' && (second != TOKEN_WORD || scanner_number(&scanner, &value) ||
			     scanner_advance(&scanner) == ','))
		*format = &grid_json;
	if (!netpbm || second != TOKEN_WORD || !is_digit(scanner.text[0]))
		return 0;
	if (variant == '2' || variant == '5')
		*format = &grid_pgm;
	else if (strchr("1346", variant))
		return error_set(err, -EINVAL, "PBM and PPM files are not read: " TO_PNG);
	return 0;
}

static int detect(FILE *file, const struct grid_format **format, struct error *err)
{
	uint8_t head[HEAD_BYTES];
	size_t length = fread(head, 1, sizeof(head), file);
	bool binary = has_control_bytes(head, length);

	for (size_t i = 0; i < ARRAY_SIZE(signatures); i++) {
		const struct signature *signature = &signatures[i];

		if (length < signature->offset + signature->length ||
		    memcmp(head + signature->offset, signature->magic, signature->length) != 0 ||
		    (!binary && head[0] < 0x80))
			continue;
		if (signature->refused)
			return error_set(err, -EINVAL, "%s files are not read: %s",
					 signature->refused, signature->mend);
		*format = signature->format;
		return 0;
	}
	if (fseeko(file, 0, SEEK_SET) < 0)
		return error_errno(err, "cannot read the file");
	return detect_text(file, format, err);
}

/* Raw data has no signature, and fails as a table. */
static void suggest_raw(const struct grid_input *input, struct error *err)
{
	uint8_t head[HEAD_BYTES];
	ssize_t length = pread(input->fd, head, sizeof(head), 0);

	if (input->size % PATTERN_COLUMN_BYTES == 0 && length > 0 &&
	    (has_control_bytes(head, length) || head[0] >= 0x80))
		error_format(err, NULL, "%s; if this is raw u16 data, add format=raw", err->text);
}

int grid_read(int fd, struct grid_sink *sink, const char **format_name, struct error *err)
{
	const struct grid_format *format = &grid_raw;
	struct stat status;

	if (fstat(fd, &status) < 0)
		return error_errno(err, "cannot read the file");
	if (status.st_size == 0)
		return error_set(err, -EINVAL, "the file is empty");

	const struct grid_input input = { fd, status.st_size };
	AUTO_FCLOSE FILE *file = grid_input_open(&input);
	int rc = 0;

	if (!file)
		return error_set(err, -ENOMEM, "out of memory");
	if (!sink->options || !sink->options->raw)
		rc = detect(file, &format, err);
	if (rc < 0)
		return rc;
	if (!sink->options && !format->holds_measurements)
		return error_set(err, -EINVAL,
				 "measurements must be a table: CSV, TSV, a JSON array or .npy");

	*format_name = format->name;
	rc = fseeko(file, 0, SEEK_SET) < 0 ? error_errno(err, "cannot read the file")
					   : format->read(&input, file, sink, err);
	if (rc == -EINVAL && format == &grid_csv && sink->options)
		suggest_raw(&input, err);
	/* An error may quote the file. */
	if (rc < 0)
		text_sanitize(err->text);
	return rc;
}
